package billing

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var webToken = NewToken(OriginExternal, "stripe", "sub_1")

func (b *backend) withSeller() *backend {
	product := func(amount int64, rollover bool, entitlements ...string) Product {
		p := Product{Type: TypeSubscription, Entitlements: entitlements, Period: Period{Months: 1}}
		if amount > 0 {
			p.Allowances = map[string]Allowance{"coins": {Amount: amount, Every: Period{Days: 30}, Trial: 10, Rollover: rollover}}
		}
		return p
	}
	b.catalog.External = map[string]App{"stripe": {Products: map[string]Product{
		"web": product(0, false, "pro"), "teams": product(0, false, "pro", "team"),
		"refill": product(100, false, "pro"), "refill_big": product(500, false, "pro"),
		"saver": product(100, true, "pro"), "saver_big": product(500, true, "pro"),
	}}}
	return b
}

// said is a report at the instant when. The subscription renews if its state allows that.
func said(when time.Duration, state State, expires time.Duration) Report {
	return Report{Seller: "stripe", SubscriptionID: "sub_1", Terms: Terms{
		ProductID: "web", State: state, ExpiresAt: on(expires), WillRenew: true, AsOf: on(when),
	}}
}

func (r Report) of(productID string) Report { r.ProductID = productID; return r }
func (r Report) ending() Report             { r.WillRenew = false; return r }
func (r Report) paying(id string) Report {
	r.Payment = Payment{ID: id, Amount: Money{9_990_000, "USD"}, At: r.AsOf}
	return r
}

func (b *backend) tryReport(user Caller, r Report) error {
	return b.try(TriggerReport, func(c *Change) error { return c.Report(user.UserID, r) })
}

// report runs the sweep up to the report's time, and then applies the report.
func (b *backend) report(user Caller, r Report) {
	b.t.Helper()
	b.sweepReported(latest(b.now, r.AsOf))
	if err := b.tryReport(user, r); !errors.Is(err, ErrNoChange) {
		b.must(err)
	}
}

func (b *backend) sweepReported(until time.Time) {
	if p := b.purchase(webToken); reached(p.DueAt, until) {
		b.now = p.DueAt
		b.do(TriggerSweep, func(c *Change) {
			b.must(c.Observe(FetchTrigger{Token: webToken}, Fetch{Package: p.Package, BeganAt: b.now, Answer: p.Answer}))
		})
	}
	b.now = until
	b.sweep()
}

func (b *backend) paymentIDs() (ids []string) {
	for _, payment := range b.purchase(webToken).Reported.Payments {
		ids = append(ids, payment.ID)
	}
	return ids
}

func TestAccessInEachReportedState(t *testing.T) {
	type accessCase struct {
		report Report
		until  time.Duration
	}
	runCases(t, map[string]accessCase{
		"trialing":             {said(0, StateTrialing, 7*day), 10 * day},
		"active":               {said(0, StateActive, month), month + 3*day},
		"active, not renewing": {said(0, StateActive, month).ending(), month},
		"past_due":             {said(0, StatePastDue, 7*day), 10 * day},
		"canceled":             {said(0, StateCanceled, month), month},
		"on_hold":              {said(0, StateOnHold, month), 0},
		"paused":               {said(0, StatePaused, month), 0},
		"expired":              {said(0, StateExpired, month), 0},
		"revoked":              {said(0, StateRevoked, month), 0},
	}, func(b *backend, c accessCase) {
		b.withSeller().report(ada, c.report)
		expect(b, "the state", b.view(ada).Entitlements["pro"].State, c.report.State)
		if c.until > 0 {
			expect(b, "access before the end", b.at(c.until - second).view(ada).Entitlements["pro"].Access, AccessFull)
		}
		expect(b, "access at the end", b.at(c.until).view(ada).Entitlements["pro"].Access, AccessNone)
	})
}

func TestEventsOfReports(t *testing.T) {
	type eventsCase struct {
		before []Report
		report Report
		want   string
	}
	active, trial := said(0, StateActive, month).paying("in_1"), said(0, StateTrialing, 7*day)
	failing, refunded := said(month, StatePastDue, month+7*day), said(day, StateRevoked, month)
	runCases(t, map[string]eventsCase{
		"start":                      {nil, active, "subscription_started entitlement_granted"},
		"renewal":                    {[]Report{active}, said(month, StateActive, 2*month), "subscription_renewed"},
		"a payment after its period": {[]Report{active, said(month, StateActive, 2*month)}, said(month+hour, StateActive, 2*month).paying("in_2"), ""},
		"cancellation":               {[]Report{active}, said(day, StateCanceled, month), "subscription_canceled"},
		"will_renew turned off":      {[]Report{active}, said(day, StateActive, month).ending(), "subscription_canceled"},
		"cancellation undone":        {[]Report{active, said(day, StateCanceled, month)}, said(2*day, StateActive, month), "subscription_restarted"},
		"an unseen renewal":          {[]Report{active}, said(month+day, StateCanceled, 2*month), "subscription_renewed subscription_canceled"},
		"plan change":                {[]Report{active}, said(day, StateActive, month).of("teams"), "product_changed entitlement_granted"},
		"failure":                    {[]Report{active}, failing, "payment_failed grace_period_started"},
		"recovery":                   {[]Report{active, failing}, said(month+day, StateActive, 2*month), "payment_recovered subscription_renewed"},
		"hold":                       {[]Report{active, failing}, said(month+7*day, StateOnHold, month), "account_hold_started entitlement_revoked"},
		"pause":                      {[]Report{active}, said(month, StatePaused, month), "subscription_paused entitlement_revoked"},
		"expiry":                     {[]Report{active}, said(month, StateExpired, month), "subscription_expired entitlement_revoked"},
		"refund":                     {[]Report{active}, refunded, "subscription_expired refunded entitlement_revoked"},
		"a refund with its payment":  {[]Report{active, refunded.paying("in_2")}, said(2*day, StateRevoked, month).paying("in_3"), ""},
		"refund reversed":            {[]Report{active, refunded}, said(2*day, StateActive, month), "refund_reversed entitlement_granted"},
		"return after an expiry":     {[]Report{active, said(month, StateExpired, month)}, said(3*month, StateActive, 4*month), "resubscribed_no_trial entitlement_granted"},
		"return after running out":   {[]Report{active, said(day, StateCanceled, month)}, said(3*month, StateActive, 4*month), "resubscribed_no_trial entitlement_granted"},
		"trial":                      {nil, trial, "trial_started entitlement_granted"},
		"trial canceled":             {[]Report{trial}, said(day, StateTrialing, 7*day).ending(), "trial_canceled"},
		"conversion":                 {[]Report{trial}, said(7*day, StateActive, 37*day), "trial_converted"},
		"an early conversion":        {[]Report{said(0, StateTrialing, 2*month)}, said(day, StateActive, 31*day), "trial_converted"},
		"an unseen conversion":       {[]Report{trial}, said(8*day, StateCanceled, 37*day), "trial_converted subscription_canceled"},
	}, func(b *backend, c eventsCase) {
		b.withSeller()
		for _, r := range c.before {
			b.report(ada, r)
		}
		b.sweepReported(c.report.AsOf)
		b.events()
		b.report(ada, c.report)
		b.wantEvents(c.want)
		b.wantCode(b.tryReport(ada, c.report), ErrNoChange.Error())
		c.report.AsOf = c.report.AsOf.Add(second)
		b.report(ada, c.report)
		b.wantEvents("")
	})
}

// Each case spends 30 coins after its first report.
func TestAllowancesOfReports(t *testing.T) {
	type allowanceCase struct {
		reports       []Report
		refill, saver int64
	}
	active, renewal := said(0, StateActive, month).paying("in_1"), said(month, StateActive, 2*month).paying("in_2")
	failing := said(month, StatePastDue, month+14*day)
	runCases(t, map[string]allowanceCase{
		"renewal":                        {[]Report{active, renewal}, 100, 170},
		"leeway gives no refill":         {[]Report{active, said(month+day, StateActive, month)}, 70, 70},
		"past_due gives no refill":       {[]Report{active, failing, said(month+9*day, StatePastDue, month+14*day)}, 70, 70},
		"recovery":                       {[]Report{active, failing, said(month+5*day, StateActive, 2*month)}, 100, 170},
		"a recovery that was overtaken":  {[]Report{active, failing, said(month+5*day, StateCanceled, 2*month)}, 100, 170},
		"upgrade":                        {[]Report{active, said(day, StateActive, month).of("_big")}, 470, 470},
		"a late renewal":                 {[]Report{active, said(month+9*day, StateActive, 2*month)}, 100, 170},
		"a return pays nothing between":  {[]Report{active, said(day, StateCanceled, month), said(4*month, StateActive, 5*month)}, 100, 170},
		"refund of the renewal":          {[]Report{active, renewal, said(month+day, StateRevoked, 2*month)}, 0, 70},
		"refund of an unseen renewal":    {[]Report{active, said(month+day, StateRevoked, 2*month)}, 0, 70},
		"refund naming an unseen charge": {[]Report{active, said(month+day, StateRevoked, 2*month).paying("in_2")}, 0, 70},
		"refund of an unnamed payment":   {[]Report{active, said(month, StateActive, 2*month), said(month+day, StateRevoked, 2*month)}, 0, 170},
		"refund reversed":                {[]Report{active, said(day, StateRevoked, month), said(2*day, StateActive, month)}, 70, 70},
	}, func(b *backend, c allowanceCase) {
		for product, want := range map[string]int64{"refill": c.refill, "saver": c.saver} {
			b := newBackend(b.t).withSeller()
			for i, r := range c.reports {
				if r.ProductID == "web" {
					r.ProductID = ""
				}
				if b.report(ada, r.of(product+r.ProductID)); i == 0 {
					b.must(b.spend(ada, 30))
				}
			}
			expect(b, product+"'s coins", b.view(ada).Balances["coins"], want)
		}
	})
}

func TestAConvertedTrialGetsTheFullAllowance(t *testing.T) {
	runCases(t, map[string]Report{
		"active":                said(7*day, StateActive, 37*day),
		"canceled since":        said(8*day, StateCanceled, 37*day),
		"paid and cut to a day": said(day, StateCanceled, 2*day).paying("in_1"),
	}, func(b *backend, r Report) {
		b.withSeller().report(ada, said(0, StateTrialing, 7*day).of("refill"))
		b.wantCoins(ada, 10)
		b.report(ada, r.of("refill"))
		b.wantCoins(ada, 100)
	})
}

func TestARevokedReportRefundsItsOwnPeriod(t *testing.T) {
	type refundCase struct {
		reports  []Report
		refunded []string
	}
	first, trial := said(0, StateActive, month).paying("in_1"), said(0, StateTrialing, month)
	unnamed, next := said(day, StateRevoked, month), said(day, StateActive, month+day).paying("in_2")
	named := unnamed
	named.Payment = first.Payment
	runCases(t, map[string]refundCase{
		"in order":                        {[]Report{first, named, next}, []string{"in_1"}},
		"after the next payment":          {[]Report{first, next, named}, []string{"in_1"}},
		"with the first report lost":      {[]Report{next, named}, []string{"in_1"}},
		"a trial, after the next payment": {[]Report{trial, next, unnamed}, nil},
		"a trial, after two more reports": {[]Report{trial, said(day, StateCanceled, month), next, unnamed}, nil},
		"a period that is cut short":      {[]Report{first, said(day, StateRevoked, day)}, []string{"in_1"}},
	}, func(b *backend, c refundCase) {
		b.withSeller()
		for _, r := range append(c.reports, said(2*day, StateActive, month+day)) {
			b.report(ada, r)
		}
		var refunded []string
		for _, s := range b.purchase(webToken).Recording.Reported {
			if len(s.Refunds) > 0 {
				refunded = append(refunded, s.OrderID)
			}
		}
		expect(b, "the refunded payments", refunded, c.refunded)
		b.wantPro(ada, subscribed)
	})
}

func TestRefusedReports(t *testing.T) {
	active := said(0, StateActive, month)
	otherSeller := active
	otherSeller.Seller = "paddle"
	runCases(t, map[string]Report{
		"seller": otherSeller, "product": active.of("premium"), "state": said(0, StatePending, month),
		"as_of": said(5*minute+time.Microsecond, StateActive, month),
	}, func(b *backend, r Report) {
		b.wantCode(b.withSeller().tryReport(ada, r), "invalid_request")
		b.wantCode(b.tryReport(ada, said(5*minute, StateActive, month)), "")
	})
}

func TestReportsFollowAMergeAndATransfer(t *testing.T) {
	b := newBackend(t).withSeller()
	b.must(b.signIn(guest))
	first := said(0, StateActive, month).paying("in_1")
	b.report(guest, first)
	b.wantCode(b.tryReport(ada, first), "subscription_conflict")
	b.must(b.merge(guest, ada))
	b.report(guest, said(month, StateActive, 2*month).paying("in_2"))
	b.wantPro(ada, subscribed)
	b.must(b.try("transfer", func(c *Change) error { return c.Transfer(webToken.ID(), ben.UserID) }))
	for i, user := range []Caller{guest, ada, ben} {
		b.wantCode(b.tryReport(user, first), ErrNoChange.Error())
		b.report(user, said(time.Duration(i+2)*month, StateActive, time.Duration(i+3)*month).paying(fmt.Sprint("in_", i+3)))
		b.wantPro(ben, subscribed)
		expect(b, "ada's access", b.view(ada).Entitlements["pro"].Active, false)
	}
	expect(b, "payments", b.paymentIDs(), []string{"in_1", "in_2", "in_3", "in_4", "in_5"})
	b.wantCode(b.tryReport(Caller{UserID: "cy"}, first), "subscription_conflict")
}

func TestAnErasureKeepsAReportedPaymentUntilItIsRecorded(t *testing.T) {
	b := newBackend(t).withSeller()
	b.report(ada, said(0, StateActive, month).paying("in_1"))
	b.do("erase", func(c *Change) { c.ErasePurchase(ada.Account(), webToken.ID()) })
	work := b.purchase(webToken).Recording
	expect(b, "payments to record", len(work.Reported), 1)
	expect(b, "due", work.DueAt.IsZero(), false)
}

func TestOnlyNewAccessRestoresAnErasedSubscription(t *testing.T) {
	type erasureCase struct {
		reports  []Report
		restored bool
	}
	active := said(hour, StateActive, month)
	runCases(t, map[string]erasureCase{
		"a repeat":                   {[]Report{active}, false},
		"an older report":            {[]Report{said(0, StateActive, month)}, false},
		"an expiry":                  {[]Report{said(day, StateExpired, day)}, false},
		"a period that has passed":   {[]Report{said(2*month, StateCanceled, month)}, false},
		"a report before the expiry": {[]Report{said(2*day, StateExpired, day), said(day, StateActive, month)}, false},
		"a renewal":                  {[]Report{said(month, StateActive, 2*month)}, true},
	}, func(b *backend, c erasureCase) {
		b.withSeller().report(ada, active)
		b.do("erase", func(c *Change) { c.ErasePurchase(ada.Account(), webToken.ID()); c.EraseCustomer(ada.Account()) })
		for _, r := range c.reports {
			b.report(ada, r)
		}
		expect(b, "access", b.view(ada).Entitlements["pro"].Active, c.restored)
		expect(b, "the user id is stored", b.customer(ada).UserID != "", c.restored)
		expect(b, "the subscription id is stored", b.purchase(webToken).Token != "", c.restored)
	})
}

func TestReportsInAnyOrderEndAlike(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var reports []Report
		var newest time.Time
		paid := map[string]bool{}
		for i := range 2 + random.IntN(5) {
			// Few distinct times make many ties.
			r := said(time.Duration(random.IntN(3))*day, ReportedStates()[random.IntN(8)], time.Duration(random.IntN(4))*3*day)
			r.ProductID, r.WillRenew, r.Test = []string{"web", "teams", "saver"}[random.IntN(3)], random.IntN(2) == 0, random.IntN(5) == 0
			if random.IntN(2) == 0 {
				r = r.paying(fmt.Sprint("in_", i))
				paid[r.Payment.ID] = true
			}
			reports, newest = append(reports, r), latest(newest, r.AsOf)
		}
		var first []bool
		for range 4 {
			b := newBackend(t).withSeller()
			sent := append(slices.Clone(reports), reports[random.IntN(len(reports))], reports[random.IntN(len(reports))])
			random.Shuffle(len(sent), func(i, j int) { sent[i], sent[j] = sent[j], sent[i] })
			for _, r := range sent {
				b.report(ada, r)
			}
			var access []bool
			for d := 2 * day; d < 14*day; d += day {
				view := b.at(d + hour).view(ada)
				access = append(access, view.Entitlements["pro"].Active, view.Entitlements["team"].Active)
			}
			if first == nil {
				first = access
			}
			what := fmt.Sprint("with seed ", seed, ", ")
			expect(b, what+"access", access, first)
			expect(b, what+"as_of", b.purchase(webToken).Reported.AsOf, newest)
			expect(b, what+"payments", slices.Sorted(slices.Values(b.paymentIDs())), slices.Sorted(maps.Keys(paid)))
		}
	}
}
