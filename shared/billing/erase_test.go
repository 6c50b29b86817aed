package billing

import (
	"strings"
	"testing"
	"time"
)

func (b *backend) erase(user Caller, token Token) {
	b.do("customer_delete", func(c *Change) {
		c.ErasePurchase(user.Account(), token.ID())
		c.EraseCustomer(user.Account())
	})
}

func TestErasureWaitsForRenewalsAndAcknowledgments(t *testing.T) {
	type test struct {
		answer             *Answer
		customer, purchase string
	}
	runCases(t, map[string]test{
		"renewing":       {premium(), "invalid_request", ""},
		"on hold":        {premium(inStatus(StatusOnHold)), "invalid_request", ""},
		"canceled":       {premium(canceled), "", ""},
		"unacknowledged": {lifetime(unacknowledged), "", "invalid_request"},
	}, func(b *backend, tc test) {
		b.buy(ada, "t", tc.answer)
		b.wantCode(b.customer(ada).MayErase(b.now), tc.customer)
		b.wantCode(b.purchase("t").MayErase(), tc.purchase)
	})
}

func TestErasureKeepsNothingPersonalAndBarsASecondTrial(t *testing.T) {
	b, user := newBackend(t), Caller{UserID: "ada@example.com"}
	b.must(b.startTrial(user, "pro3"))
	b.must(b.grant(user, "team", Forever))
	b.buy(user, "secret-token", coins(consumed))
	b.events()
	b.erase(user, "secret-token")
	b.wantEvents("entitlement_revoked entitlement_revoked")
	b.do(TriggerSignIn, func(c *Change) { c.CorrectIdentity(user) })
	documents := encoded(b, b.customer(user)) + encoded(b, b.purchase("secret-token"))
	for _, text := range []string{user.UserID, "secret-token", "GPA.1", "team", "coins"} {
		expect(b, text+" kept", strings.Contains(documents, text), false)
	}
	b.wantCode(b.startTrial(user, "pro3"), "trial_already_used")
}

func TestARestoreAfterErasure(t *testing.T) {
	type test struct {
		answer *Answer
		before func(*backend)
		after  func(*backend)
		pro    string
	}
	nothing := func(*backend) {}
	refund := func(b *backend) { b.refund("t", Void{OrderID: "GPA.1"}, lifetime()) }
	runCases(t, map[string]test{
		"lifetime":             {lifetime(), nothing, nothing, "full active purchased"},
		"a live subscription":  {premium(canceled), nothing, nothing, "full canceled canceled_with_time_left"},
		"bought as a guest":    {lifetime(boughtBy(guest)), nothing, nothing, "full active purchased"},
		"paid-out credits":     {coins(), nothing, nothing, ""},
		"refunded before":      {lifetime(), refund, nothing, "none revoked refunded"},
		"refunded since":       {lifetime(), nothing, refund, "none revoked refunded"},
		"a token she replaced": {premium(), func(b *backend) { b.notify("new", premium(linkedTo("t"), boughtBy(ben))) }, nothing, "none replaced replaced"},
	}, func(b *backend, tc test) {
		b.must(b.signIn(guest))
		b.buy(ada, "t", tc.answer)
		tc.before(b)
		b.erase(ada, "t")
		tc.after(b)
		b.wantPro(ada, "")
		b.buy(ada, "t", tc.answer)
		b.wantPro(ada, tc.pro)
		b.wantCoins(ada, 0)
	})
}

func TestANotificationStoresAnErasedPurchaseOnlyWhileMoneyMoves(t *testing.T) {
	type test struct {
		answer *Answer
		want   Token
	}
	runCases(t, map[string]test{
		"renewed":        {premium(renewed), "t"},
		"unacknowledged": {premium(canceled, unacknowledged), "t"},
		"expired":        {premium(expired), ""},
	}, func(b *backend, tc test) {
		b.buy(ada, "t", premium(unacknowledged))
		b.erase(ada, "t")
		b.notify("t", tc.answer)
		expect(b, "token", b.purchase("t").Token, tc.want)
		expect(b, "user id", b.customer(ada).UserID, "")
	})
}

func TestARequestThatFollowsALinkDoesNotUndoAnErasure(t *testing.T) {
	for _, f := range []Fetch{{Answer: premium(expired)}, {Failure: FailureUnavailable}} {
		b := newBackend(t)
		b.buy(ada, "t", premium())
		b.erase(ada, "t")
		b.must(b.observe(TriggerVerify, FetchTrigger{Token: "t", Linked: true}, f))
		expect(b, "token", b.purchase("t").Token, "")
	}
}

func TestAnErasedPurchasesRefundedOrderIsReadAgainAfterADay(t *testing.T) {
	b := newBackend(t)
	b.buy(ada, "t", premium(canceled))
	b.erase(ada, "t")
	b.refund("t", Void{OrderID: "GPA.1"}, premium(canceled))
	r := b.purchase("t").Recording
	expect(b, "the orders to read again", r.Recheck, []string{"GPA.1"})
	expect(b, "when", r.RecheckAt, on(day))
}

func TestErasureLeavesWhatIsAnotherUsers(t *testing.T) {
	b := newBackend(t)
	b.buy(ben, "bens", premium())
	b.erase(ada, "bens")
	b.wantOwner("bens", ben)

	for _, user := range []Caller{ada, ben} {
		b.wantCode(b.verifyFails(user, "t", FailureUnavailable), "play_unavailable+saved")
	}
	b.do("customer_delete", func(c *Change) { c.EraseClaim(ada.Account(), Token("t").ID()) })
	b.poll("t", Fetch{Answer: coins()})
	b.wantOwner("t", ben)
}

func TestALaggingAnswerDoesNotUndoAnErasure(t *testing.T) {
	b := newBackend(t)
	b.buy(ada, "t", coins(consumed))
	b.erase(ada, "t")
	b.refund("t", Void{Partial: true, Quantity: 1}, coins(unacknowledged))
	expect(b, "token", b.purchase("t").Token, "")
}

func TestARestoreChecksAgainForARefundThatWasHeardWhileErased(t *testing.T) {
	b := newBackend(t)
	b.buy(ada, "t", premium(prepaid))
	b.erase(ada, "t")
	b.at(day).refund("t", Void{OrderID: "GPA.1"}, premium(prepaid))
	b.at(day+2*time.Hour).buy(ada, "t", premium(prepaid))
	expect(b, "next fetch", b.purchase("t").DueAt, on(2*day))
}

func TestATokenStaysErasedWhenItsNextClaimIsErasedToo(t *testing.T) {
	b, ended := newBackend(t), premium(expired, expiring(day))
	b.buy(ada, "t", premium())
	b.at(day).notify("t", ended)
	b.do("erase", func(c *Change) { c.ErasePurchase(ada.Account(), Token("t").ID()) })
	b.wantCode(b.verifyFails(ben, "t", FailureUnavailable), "play_unavailable+saved")
	b.do("erase", func(c *Change) { c.EraseClaim(ben.Account(), Token("t").ID()) })
	b.notify("t", ended)
	expect(b, "the token is stored", b.purchase("t").Token != "", false)
}
