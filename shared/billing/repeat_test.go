package billing

import (
	"testing"
	"time"
)

func TestWhenAVerifyNeedsNoFetch(t *testing.T) {
	buy := func(a *Answer) func(*backend) { return func(b *backend) { b.buy(ada, "t", a) } }
	then := func(next func(*backend)) func(*backend) {
		return func(b *backend) { b.buy(ada, "t", premium()); next(b) }
	}
	type test struct {
		history func(*backend)
		at      time.Duration
		want    bool
	}
	runCases(t, map[string]test{
		"59 s later":          {buy(premium()), 59 * second, true},
		"60 s later":          {buy(premium()), 60 * second, false},
		"a clock that trails": {buy(premium()), -second, false},
		"credited":            {buy(coins()), 0, true},
		"pending":             {buy(premium(unpaid)), 0, false},
		"just run out":        {buy(premium(canceled, expiring(second))), second, false},
		"an unknown product":  {buy(premium(sku("new"))), 0, false},
		"never verified":      {func(b *backend) { b.notify("t", premium(boughtBy(ada))) }, 0, false},
		"another user's":      {func(b *backend) { b.buy(ben, "t", premium()) }, 0, false},
		"a fetch is owed":     {then(func(b *backend) { b.notifyOf(FetchTrigger{Token: "t"}, Fetch{Failure: FailureUnavailable}) }), 0, false},
		"a new catalog":       {then(func(b *backend) { b.catalog.Policy.RenewalLeeway = day }), 0, false},
	}, func(b *backend, tc test) {
		tc.history(b)
		expect(b, "fresh", b.purchase("t").FreshFor(b.customer(ada), SignedOrder{}, b.catalog, on(tc.at)), tc.want)
	})
}

func TestAClaimOnAnotherUsersFreshPurchaseCountsAgainstTheLimit(t *testing.T) {
	b := newBackend(t)
	b.buy(ada, "t", premium())
	counts := func(user Caller, at time.Duration) bool {
		return b.purchase("t").JustFetchedForAnother(user.Account(), on(at))
	}
	expect(b, "ben at 59 s and 60 s, and ada", []bool{counts(ben, 59*second), counts(ben, minute), counts(ada, 0)}, []bool{true, false, false})
}

func TestARepeatOfAConcurrentAnswerLosesNothing(t *testing.T) {
	type test struct {
		cause     Trigger
		trigger   FetchTrigger
		documents int
		code      string
		events    string
	}
	runCases(t, map[string]test{
		"a notification":     {TriggerNotification, FetchTrigger{FromStore: true}, 1, "", ""},
		"the owner's verify": {TriggerVerify, FetchTrigger{Claim: &Claim{Caller: ada}}, 1, "", ""},
		"another's verify":   {TriggerVerify, FetchTrigger{Claim: &Claim{Caller: ben}}, 3, "owned_by_another_account", "claim_refused"},
		"a refund":           {TriggerNotification, FetchTrigger{FromStore: true, Void: &Void{OrderID: "GPA.1"}}, 2, "", "refunded"},
		"a pause":            {TriggerNotification, FetchTrigger{FromStore: true, PauseScheduled: true}, 2, "", "pause_scheduled"},
	}, func(b *backend, tc test) {
		f := Fetch{Package: testApp, BeganAt: b.now, Answer: premium(boughtBy(ada))}
		b.notify("t", f.Answer)
		b.events()
		tc.trigger.Token = "t"
		snapshot := NewSnapshot()
		snapshot.Purchases[tc.trigger.Token.ID()] = b.purchase("t")
		snapshot.Customers[ada.Account()], snapshot.Customers[ben.Account()] = b.customer(ada), b.customer(ben)
		c := NewChange(b.catalog, b.now, Cause{Trigger: tc.cause}, snapshot)
		b.wantCode(c.ObserveAgain(tc.trigger, f), tc.code)
		outcome := c.Finish()
		b.store(outcome)
		expect(b, "documents written", len(outcome.Purchases)+len(outcome.Customers), tc.documents)
		b.wantEvents(tc.events)
		b.wantPro(ada, subscribed)
	})
}

// A later notification may show that the order began a new run, which an owner without proof would lose.
func TestAnOwnersNewOrderIsNeverTakenForARepeat(t *testing.T) {
	b, upgrade, order := newBackend(t), bought("2", 2*day, sku("teams")), SignedOrder{At: on(2 * day)}
	fresh := func() bool { return b.purchase(original).FreshFor(b.customer(ada), order, b.catalog, b.now) }
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.at(2*day).notify(original, upgrade)
	expect(b, "fresh before the proof", fresh(), false)

	trigger := FetchTrigger{Token: original, Claim: &Claim{Caller: ada, Order: order}}
	snapshot := NewSnapshot()
	snapshot.Purchases[original.ID()], snapshot.Customers[ada.Account()] = b.purchase(original), b.customer(ada)
	c := NewChange(b.catalog, b.now, Cause{Trigger: TriggerVerify}, snapshot)
	b.must(c.ObserveAgain(trigger, Fetch{Package: testApp, BeganAt: b.now, Answer: upgrade}))
	b.store(c.Finish())
	expect(b, "fresh after it", fresh(), true)
	b.refund(original, Void{OrderID: "1", At: on(day)}, upgrade)
	b.wantCode(b.present(ben, upgrade, upgrade), "owned_by_another_account")
}
