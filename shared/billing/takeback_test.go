package billing

import (
	"testing"
	"time"
)

func TestARefundedOrderIsDebitedOnceThoughItsRunMovesBack(t *testing.T) {
	b := newRefills(t, true)
	b.buy(ada, "a", paidFor(1))
	b.changePlan("a", "b", "teams", months(1))
	teams := premium(linkedTo("a"), sku("teams"), expiring(months(1)), ordered("GPA.b"))
	b.buy(ben, "b", teams)
	b.refund("a", Void{OrderID: "GPA.1"}, paidFor(1, expired))
	b.wantCoins(ada, 300)
	b.buy(ada, "b", teams)
	b.notify("a", paidFor(1, expired))
	b.wantCoins(ada, 300)
}

func TestARefundOfTheLargerSourceLetsTheSmallerPayItsCycle(t *testing.T) {
	b := newRefills(t, true)
	teams := premium(sku("teams"), expiring(months(1)), ordered("GPA.t"))
	b.buy(ada, "t", teams)
	b.buy(ada, "a", paidFor(1))
	b.wantCoins(ada, 500)
	b.refund("t", Void{OrderID: "GPA.t"}, teams)
	b.wantCoins(ada, 200)
}

func TestARefundIsNotPutDownToAnAddOnThatEndedLongBefore(t *testing.T) {
	b := newRefills(t, true)
	addOn := plusItem(Item{ProductID: "storage", OrderID: "GPA.1", ExpiresAt: on(months(1))})
	b.buy(ada, "a", paidFor(1, addOn))
	b.at(months(1)).notify("a", paidFor(2, addOn))
	b.at(40*day).refund("a", Void{OrderID: "GPA.1", At: on(40 * day)}, paidFor(2, addOn))
	b.wantCoins(ada, 200)
}

func TestARefundOfAnAddOnsOwnRenewalTakesNoCycleOfThePlan(t *testing.T) {
	b, addOn := newRefills(t, true), plusItem(Item{ProductID: "storage", AutoRenews: true, OrderID: "GPA.1..0", ExpiresAt: on(months(4))})
	b.buy(ada, "a", paidFor(1))
	renewed := premium(expiring(months(4)), ordered("GPA.1..1"), addOn)
	b.at(months(1)).notify("a", renewed)
	b.at(40*day).refund("a", Void{OrderID: "GPA.1..0", At: on(40 * day)}, renewed)
	b.wantCoins(ada, 400)
}

func TestAPlanThatHasNotBegunPaysNoCycleDuringAHold(t *testing.T) {
	b := newRefills(t, true)
	deferred := func(until time.Duration, status Status) *Answer {
		return premium(expiring(until), inStatus(status), plusItem(Item{ProductID: "teams", AutoRenews: true}),
			withItem(func(item *Item) { item.AutoRenews, item.DeferredTo = false, "teams" }))
	}
	b.buy(ada, "a", deferred(months(12), StatusActive))
	b.at(10*day).notify("a", deferred(10*day, StatusOnHold))
	b.at(months(1)).notify("a", deferred(10*day, StatusOnHold))
	b.wantCoins(ada, 200)
}

func TestTheSmallerSourcePaysItsCycleIfTheLargerFailsToRenew(t *testing.T) {
	b, teams := newRefills(t, true), []tweak{sku("teams"), expiring(months(1)), ordered("GPA.t")}
	b.buy(ada, "t", premium(teams...))
	b.buy(ada, "a", paidForAYear())
	b.at(months(1)+hour).notify("t", premium(append(teams, inStatus(StatusInGrace), expiring(months(1)+7*day))...))
	b.wantCoins(ada, 700)
	b.at(months(1)+7*day).notify("t", premium(append(teams, inStatus(StatusOnHold))...))
	b.wantCoins(ada, 700)
	b.refresh(ada)
	b.wantCoins(ada, 700)
}

func TestAnOverdueSourceThatHasEndedHoldsNothingBack(t *testing.T) {
	b, teams := newRefills(t, true), []tweak{sku("teams"), expiring(months(1)), ordered("GPA.t")}
	b.buy(ada, "t", premium(teams...))
	b.at(months(1)).notify("t", premium(append(teams, inStatus(StatusInGrace), expiring(months(1)+day))...))
	b.at(months(1)+day).notify("t", premium(append(teams, expired, expiring(months(1)+day))...))
	b.at(months(1)+2*day).buy(ada, "a", paidForAYear(starting(20*day)))
	b.wantCoins(ada, 700)
}

func TestTheSmallerSourcePaysEveryCycleOfTheLargerOnesGrace(t *testing.T) {
	b, teams := newRefills(t, true), []tweak{sku("teams"), expiring(28 * day), ordered("GPA.t")}
	for _, product := range []string{"teams", "premium"} {
		b.allow(product, func(a *Allowance) { a.Every = Period{Days: 7} })
	}
	b.buy(ada, "t", premium(teams...))
	b.buy(ada, "a", paidForAYear())
	b.at(28 * day)
	b.refresh(ada)
	b.wantCoins(ada, 4*500)
	b.at(28*day+hour).notify("t", premium(append(teams, inStatus(StatusInGrace), expiring(44*day))...))
	b.at(44*day).notify("t", premium(append(teams, inStatus(StatusOnHold))...))
	b.wantCoins(ada, 4*500+3*200)
}

func TestARefundTakesBackTheCyclesFromBeforeADeferredChangeOfBasePlan(t *testing.T) {
	b := newRefills(t, true)
	b.buy(ada, "a", paidFor(1))
	changed := paidFor(2, plusItem(Item{ProductID: "premium", OrderID: "GPA.1", ExpiresAt: on(months(1))}))
	b.at(months(1)).notify("a", changed)
	b.refund("a", Void{OrderID: "GPA.1"}, changed)
	b.wantCoins(ada, 200)
}
