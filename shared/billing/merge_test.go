package billing

import (
	"fmt"
	"testing"
	"time"
)

func (b *backend) mergeByOperator(from, to Caller) error {
	return b.try("customer_merge", func(c *Change) error { return c.MergeCustomer(from.Account(), from.UserID, to.UserID) })
}

func TestAnOperatorsMergeTakesTheAliasesOfAnErasedUser(t *testing.T) {
	b := newBackend(t)
	b.must(b.signIn(ada))
	b.do("customer_delete", func(c *Change) { c.EraseCustomer(ada.Account()) })
	b.notify("t", coins(withTokenOf(ada)))
	b.must(b.mergeByOperator(ada, ben))
	b.wantCoins(ben, 500)
	expect(b, "the erased user's id", b.customer(ada).UserID, "")
}

func TestAMergeMovesEverythingOnce(t *testing.T) {
	b := newBackend(t)
	b.must(b.startTrial(guest, "pro3"))
	b.must(b.grant(guest, "team", Forever))
	b.buy(guest, "storage", premium(sku("storage")))
	for _, token := range []Token{"a", "b", "c"} {
		b.buy(guest, token, coins(consumed))
	}
	b.must(b.spend(guest, 200))
	b.must(b.merge(guest, ada))
	b.wantCode(b.merge(guest, ada), ErrNoChange.Error())

	for _, name := range []string{"pro", "team", "storage"} {
		expect(b, name+" of ada and the guest", []bool{b.view(ada).Entitlements[name].Active, b.view(guest).Entitlements[name].Active}, []bool{true, false})
	}
	for _, token := range []Token{"storage", "a", "b", "c"} {
		b.wantOwner(token, ada)
	}
	b.wantCoins(ada, 1300)
	b.refund("a", Void{OrderID: "GPA.1"}, coins(consumed))
	b.wantCoins(ada, 800)
	b.wantCoins(guest, 0)
}

func TestAMergedAccountForwardsToTheEndOfItsChain(t *testing.T) {
	runCases(t, map[string]func(*backend){
		"a notification": func(b *backend) { b.notify("t", premium(boughtBy(guest))) },
		"a late verify":  func(b *backend) { b.buy(guest, "t", premium(boughtBy(guest))) },
		"a saved claim":  func(b *backend) { b.poll("saved", Fetch{Answer: premium()}) },
		"a grant":        func(b *backend) { b.must(b.grant(guest, "pro", Forever)) },
		"another guest": func(b *backend) {
			other := Caller{UserID: "other", Anonymous: true}
			b.buy(other, "t", premium())
			b.must(b.merge(other, guest))
		},
	}, func(b *backend, arrive func(*backend)) {
		b.wantCode(b.verifyFails(guest, "saved", FailureUnavailable), "play_unavailable+saved")
		b.must(b.merge(guest, ben))
		b.must(b.mergeByOperator(ben, ada))
		arrive(b)
		expect(b, "ada's access", b.view(ada).Entitlements["pro"].Active, true)
		b.wantPro(guest, "")
		b.wantPro(ben, "")
	})
}

func TestSigningInEndsTheForwarding(t *testing.T) {
	b := newBackend(t)
	b.buy(ben, "before", coins())
	b.must(b.mergeByOperator(ben, ada))
	b.wantCode(b.claim(Claim{Caller: ben, Merged: true}, "before", Fetch{Answer: coins()}), "owned_by_another_account")
	b.must(b.signIn(ben))
	b.notify("after", premium(boughtBy(ben)))
	b.wantPro(ben, subscribed)
	b.wantCoins(ada, 500)
}

func TestMergesThatAreRefused(t *testing.T) {
	other := Caller{UserID: "other", Anonymous: true}
	type test struct {
		from, to Caller
		want     string
	}
	runCases(t, map[string]test{
		"a token that is not anonymous": {ben, ada, "owned_by_another_account"},
		"a user who has signed in":      {Caller{UserID: "ada", Anonymous: true}, ben, "owned_by_another_account"},
		"merged into someone else":      {guest, ada, "owned_by_another_account"},
		"into itself":                   {other, other, "invalid_request"},
		"a loop":                        {other, guest, "invalid_request"},
	}, func(b *backend, tc test) {
		b.must(b.signIn(ada))
		b.must(b.merge(guest, other))
		b.wantCode(b.merge(tc.from, tc.to), tc.want)
	})
}

func TestAGuestWith50RecentMergesCannotBeMerged(t *testing.T) {
	type test struct {
		merged int
		at     time.Duration
		recent int
		want   string
	}
	runCases(t, map[string]test{
		"49":                {49, 0, 49, ""},
		"50 within 90 days": {50, 90*day - second, 50, "invalid_request"},
		"50, 90 days ago":   {50, 90 * day, 0, ""},
	}, func(b *backend, tc test) {
		for i := range tc.merged {
			b.must(b.merge(Caller{UserID: fmt.Sprint(i), Anonymous: true}, guest))
		}
		expect(b, "accounts whose keys hold", len(b.customer(guest).RecentlyMerged(on(tc.at))), tc.recent)
		b.wantCode(b.at(tc.at).merge(guest, ada), tc.want)
	})
}

func TestAMergeGivesNoSecondTrial(t *testing.T) {
	runCases(t, map[string]func(*backend){
		"she tried the plan": func(b *backend) { b.must(b.startTrial(ada, "pro3")) },
		"she tried another": func(b *backend) {
			b.catalog.Trials.Plans["other"] = b.catalog.Trials.Plans["pro3"]
			b.must(b.startTrial(ada, "other"))
		},
		"she paid": func(b *backend) { b.buy(ada, "t", premium(canceled)) },
	}, func(b *backend, history func(*backend)) {
		history(b)
		b.must(b.at(2*month).startTrial(guest, "pro3"))
		b.must(b.merge(guest, ada))
		expect(b, "ada's access", b.view(ada).Entitlements["pro"].Access, "none")
	})
}
