package jobs_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/entitled/entitled/emulator/sandbox/sandboxtest/enginetest"

	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/events"
	"github.com/entitled/entitled/shared/jobs"
	"github.com/entitled/entitled/shared/store"
)

const widerCatalog = `
apps:
  com.example.app:
    products:
      premium: {type: subscription, entitlements: [plus]}
      gold:    {type: subscription, entitlements: [gold]}
policy: {renewal_leeway: 1h}`

func TestANewCatalogReachesEveryCustomerWithoutPlay(t *testing.T) {
	t.Parallel()
	r := enginetest.New(t)
	r.Subscribe(120)
	r.Buy("early", "gold")
	r.Do(r.Verify("early"))
	r.Sweep(jobs.Pace{})
	calls := r.Play.Calls().Total
	r.Events = nil

	r.Deploy(widerCatalog)
	r.Sweep(jobs.Pace{Workers: 4})
	r.WantEvents(billing.EventEntitlementGranted, 121)
	r.WantEvents(billing.EventEntitlementRevoked, 120)
	until := enginetest.Start.AddDate(0, 1, 0).Add(time.Hour)
	for user, entitlement := range map[string]string{"user-119": "plus", "early": "gold"} {
		if got := r.Held(user, entitlement); !got.FullUntil.Equal(until) {
			t.Errorf("%s holds %s as %+v, want it until %s", user, entitlement, got, until)
		}
	}
	if got := r.Held("user-0", "pro"); got.AnyUntil.After(enginetest.Start) || r.Play.Calls().Total != calls {
		t.Errorf("pro is held as %+v, after %d calls to Play", got, r.Play.Calls().Total-calls)
	}
}

// slowTopic takes a second for each publish.
type slowTopic struct{ *enginetest.Rig }

func (s slowTopic) Publish(ctx context.Context, messages ...events.Message) error {
	s.Pass(time.Second)
	return s.Rig.Publish(ctx, messages...)
}

func TestACatalogPassGoesOnWhereItStopped(t *testing.T) {
	t.Parallel()
	r := enginetest.New(t)
	r.Subscribe(120)
	r.Sweep(jobs.Pace{})
	r.Config.Events = slowTopic{r}
	r.Deploy(widerCatalog)
	for _, want := range []int{50, 100, 120} {
		r.Sweep(jobs.Pace{Time: 50 * time.Second})
		r.WantEvents(billing.EventEntitlementRevoked, want)
	}
}

func TestWhatAnOldInstanceWritesDuringARolloutIsPutRight(t *testing.T) {
	t.Parallel()
	r := enginetest.New(t)
	old := r.Engine
	r.Deploy(widerCatalog)
	r.Sweep(jobs.Pace{})

	current := r.Engine
	r.Engine = old
	r.Subscribe(2)
	r.Engine = current
	view, err := r.Engine.View(t.Context(), billing.AccountOf("user-0"))
	if r.Do(err); !view.Entitlements["plus"].Active {
		t.Errorf("the API still answers by the old catalog: %+v", view.Entitlements)
	}
	r.Pass(time.Hour)
	r.Sweep(jobs.Pace{})
	if got := r.Held("user-1", "plus"); got.State != billing.StateActive {
		t.Errorf("an hour later plus is held as %+v", got)
	}
}

// The sweep may first work in the deploy that also changes the catalog.
func TestTheFirstSweepAlsoAllowsForARollout(t *testing.T) {
	t.Parallel()
	r := enginetest.New(t)
	status, err := store.SweepStatuses.Get(t.Context(), r.Config.Store, store.Only)
	r.Do(err)
	r.Do(r.Config.Store.Commit(t.Context(), store.SweepStatuses.Delete(status)))
	old := r.Engine
	r.Deploy(widerCatalog)
	r.Sweep(jobs.Pace{})

	current := r.Engine
	r.Engine = old
	r.Subscribe(1)
	r.Engine = current
	r.Pass(time.Hour)
	r.Sweep(jobs.Pace{})
	if got := r.Held("user-0", "plus"); got.State != billing.StateActive {
		t.Errorf("an hour later plus is held as %+v", got)
	}
}

func TestANewCatalogRewritesNoRunningTrial(t *testing.T) {
	t.Parallel()
	for name, text := range map[string]string{
		"the plan changes": strings.Replace(enginetest.Catalog, "duration: 3d, grace: 24h, grace_access: read_only", "duration: 30d, on_cancel: end_now", 1),
		"the plan goes":    widerCatalog,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := enginetest.New(t)
			r.StartTrial("stays")
			r.StartTrial("cancels")
			r.Deploy(text)
			r.Sweep(jobs.Pace{})
			r.StartTrial("stays")
			_, err := r.Engine.CancelTrial(t.Context(), billing.Caller{UserID: "cancels"}, "short")
			r.Do(err)
			end := enginetest.Start.Add(72 * time.Hour)
			for user, want := range map[string]billing.Held{
				"stays":   {State: billing.StateTrialing, FullUntil: end, AnyUntil: end.Add(24 * time.Hour)},
				"cancels": {State: billing.StateCanceled, FullUntil: end, AnyUntil: end},
			} {
				if got := r.Held(user, "pro"); got != want {
					t.Errorf("%s holds %+v, want %+v", user, got, want)
				}
			}
		})
	}
}
