package billing

import (
	"testing"
	"time"
)

func TestEventsThatTimeAloneCauses(t *testing.T) {
	type test struct {
		answers []*Answer
		at      time.Duration
		want    string
	}
	runCases(t, map[string]test{
		"a Play trial's reminder":       {[]*Answer{premium(freeTrial)}, 2 * day, "trial_expiring"},
		"a canceled trial's reminder":   {[]*Answer{premium(freeTrial, canceled)}, 2 * day, "trial_expiring"},
		"the leeway runs out":           {[]*Answer{premium()}, month + 3*day, "entitlement_revoked"},
		"a successor that is not known": {[]*Answer{premium(), premium(expired, expiring(0), replacedByStore)}, 5 * minute, "entitlement_revoked"},
	}, func(b *backend, tc test) {
		for _, answer := range tc.answers {
			b.buy(ada, "t", answer)
		}
		b.events()
		refresh := func(c *Change) { c.Refresh(ada.Account()) }
		b.at(tc.at-second).do(TriggerSweep, refresh)
		b.wantEvents("")
		b.at(tc.at).sweep()
		b.wantEvents(tc.want)
		b.do(TriggerSweep, refresh)
		b.wantEvents("")
	})
}

func TestTheCustomerDocumentsPublicTimes(t *testing.T) {
	type test struct {
		history func(*backend)
		want    Held
	}
	epoch, year9999 := time.Unix(0, 0), time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)
	runCases(t, map[string]test{
		"lifetime":          {func(b *backend) { b.buy(ada, "t", lifetime()) }, Held{"active", year9999, year9999}},
		"on hold":           {func(b *backend) { b.buy(ada, "t", premium(inStatus(StatusOnHold))) }, Held{"on_hold", epoch, epoch}},
		"a read-only grace": {func(b *backend) { b.must(b.startTrial(ada, "pro3")) }, Held{"trialing", on(3 * day), on(4 * day)}},
		"a full grace": {func(b *backend) {
			b.editPlan(func(plan *TrialPlan) { plan.GraceAccess = AccessFull })
			b.must(b.startTrial(ada, "pro3"))
		}, Held{"trialing", on(4 * day), on(4 * day)}},
		"a cancellation": {func(b *backend) { b.buy(ada, "t", premium(canceled)) }, Held{"canceled", on(month), on(month)}},
	}, func(b *backend, tc test) {
		tc.history(b)
		expect(b, "pro", b.customer(ada).Entitlements["pro"], tc.want)
	})
}
