package billing

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

func TestAProratedRefundTakesItsShareOfCreditsAndAReversalReturnsThem(t *testing.T) {
	runCases(t, map[string]struct{ share, left int64 }{
		"all": {0, 0}, "half": {50_000, 500}, "a third, rounded for the customer": {33_333, 667}, "less than a credit": {99, 1000},
	}, func(b *backend, c struct{ share, left int64 }) {
		b.withAppStore().subscribe(ada, appleCoins(units(2, 0)))
		b.at(day).notify(original, appleCoins(units(2, 0), refundedAt(day, c.share)))
		b.wantCoins(ada, c.left)
		b.at(5*day).reverseRefund("1", 5*day, appleCoins(units(2, 0)))
		b.wantCoins(ada, 1000)
		expect(b, "refunds and reversals", []int{b.count(EventRefunded), b.count(EventRefundReversed)}, []int{1, 1})
	})
}

func TestAPurchaseFirstSeenRefundedGivesWhatIsStillPaidFor(t *testing.T) {
	runCases(t, map[string]struct{ share, left int64 }{"in full": {0, 0}, "in part": {40_000, 300}}, func(b *backend, c struct{ share, left int64 }) {
		b.withAppStore().subscribe(ada, appleCoins(refundedAt(0, c.share)))
		b.wantCoins(ada, c.left)
		b.at(day).reverseRefund("1", day, appleCoins())
		b.wantCoins(ada, 500)
	})
}

func TestAProratedRefundEndsOtherProducts(t *testing.T) {
	runCases(t, map[string]func(...tweak) *Answer{
		"a lifetime purchase": lifetime, "a subscription": func(tweaks ...tweak) *Answer { return bought("GPA.1", 0, tweaks...) },
	}, func(b *backend, answer func(...tweak) *Answer) {
		b.withAppStore().subscribe(ada, answer())
		b.at(day).notify(original, answer(refundedAt(day, 10_000)))
		b.wantPro(ada, "none revoked refunded")
		b.at(2*day).reverseRefund("GPA.1", 2*day, answer())
		b.wantAccess(ada, true)
	})
}

func TestAnAnswerThatLagsBehindARefundOrItsReversalIsFetchedAgain(t *testing.T) {
	paid, refunded := appleCoins(), appleCoins(refundedAt(day, 0))
	runCases(t, map[string]func(*backend) (settled *Answer, coins int64){
		"behind a refund's notification": func(b *backend) (*Answer, int64) {
			b.refund(original, refunded.only().Refund, paid)
			return refunded, 0
		},
		"behind an earlier answer": func(b *backend) (*Answer, int64) {
			b.poll(original, Fetch{Answer: refunded})
			b.poll(original, Fetch{Answer: paid})
			return refunded, 0
		},
		"behind a reversal's notification": func(b *backend) (*Answer, int64) {
			b.poll(original, Fetch{Answer: refunded})
			b.reverseRefund("1", day, refunded)
			return paid, 500
		},
	}, func(b *backend, lag func(*backend) (*Answer, int64)) {
		b.withAppStore().subscribe(ada, paid)
		settled, coins := lag(b.at(day))
		b.pollWhileDue(original, Fetch{Answer: settled}, day+hour)
		b.wantCoins(ada, coins)
	})
}

func TestAReversalReturnsRolloverCreditsOnce(t *testing.T) {
	b, second := newRefills(t, true), renewal("2", months(1))
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.at(months(1)).notify(original, second)
	for range 2 {
		b.at(40*day).refund(original, Void{OrderID: "1", At: on(40 * day)}, second)
		b.wantCoins(ada, 200)
		b.wantPro(ada, subscribed)
	}
	for range 2 {
		b.at(41*day).reverseRefund("1", 41*day, second)
		b.wantCoins(ada, 400)
	}
}

func TestAReversalPaysACycleThatWasFirstSeenRefunded(t *testing.T) {
	b := newRefills(t, true)
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.at(months(1)+hour).notify(original, renewal("2", months(1), refundedAt(months(1)+hour, 0)))
	b.wantCoins(ada, 200)
	b.at(40*day).reverseRefund("2", 40*day, renewal("2", months(1)))
	b.wantCoins(ada, 400)
}

func TestAReversalPaysALateRenewalThatWasFirstSeenRefunded(t *testing.T) {
	b, paid, refunded := newRefills(t, true), months(1)+3*day, months(1)+5*day
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.at(months(1)+hour).notify(original, bought("1", 0, inStatus(StatusInGrace), expiring(months(1)+16*day)))
	b.at(refunded).notify(original, renewal("2", paid, expiring(months(2)), refundedAt(refunded, 0)))
	b.at(refunded+day).reverseRefund("2", refunded+day, renewal("2", paid, expiring(months(2))))
	b.wantCoins(ada, 400)
}

func TestAReversalOfAnUpgradeAddsOnlyTheDifference(t *testing.T) {
	for _, at := range []time.Duration{2 * hour, 10 * day} {
		b := newRefills(t, true)
		b.withAppStore().subscribe(ada, bought("1", 0))
		b.at(at+hour).notify(original, bought("2", at, sku("teams"), refundedAt(at+hour, 0)))
		b.at(at+2*hour).reverseRefund("2", at+2*hour, bought("2", at, sku("teams")))
		b.wantCoins(ada, 500)
	}
}

func TestAReversalDoesNotRepeatACycleThatAnEarlierOrderPaid(t *testing.T) {
	type order struct {
		at, heard time.Duration
		answer    func(string, time.Duration, ...tweak) *Answer
	}
	for name, c := range map[string]order{
		"an early renewal":                   {months(1), months(1) - 20*hour, renewal},
		"a plan change with the same amount": {10 * day, 10 * day, bought},
	} {
		t.Run(name, func(t *testing.T) {
			b := newRefills(t, true)
			b.allow("teams", func(a *Allowance) { a.Amount = 200 })
			product := sku(map[bool]string{true: "teams", false: "premium"}[c.at == c.heard])
			b.withAppStore().subscribe(ada, bought("1", 0))
			b.at(c.heard).notify(original, c.answer("2", c.at, product))
			b.notify(original, c.answer("2", c.at, product, refundedAt(c.heard, 0)))
			b.at(c.heard+hour).reverseRefund("2", c.heard+hour, c.answer("2", c.at, product))
			b.wantCoins(ada, 200)
		})
	}
}

func TestAReversalPaysTheBuyerOfARunThatMovedWhileRefunded(t *testing.T) {
	b, refunded := newRefills(t, true), bought("2", 40*day, refundedAt(41*day, 0))
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.at(40*day).notify(original, bought("2", 40*day))
	b.at(41*day).notify(original, refunded)
	b.subscribe(ben, refunded)
	b.at(42*day).reverseRefund("2", 42*day, bought("2", 40*day))
	b.wantCoins(ada, 200)
	b.wantCoins(ben, 200)
}

func TestAReversalGivesNoSecondRefill(t *testing.T) {
	b := newRefills(t, false)
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.must(b.spend(ada, 150))
	b.at(day).notify(original, bought("1", 0, refundedAt(day, 0)))
	b.wantCoins(ada, 0)
	b.at(2*day).reverseRefund("1", 2*day, bought("1", 0))
	b.wantCoins(ada, 50)
}

// Only notifications tell of an earlier period's refunds, and they come in any order, and twice.
func TestTheLatestRefundOrReversalDecidesInAnyOrder(t *testing.T) {
	forEachSeed(t, func(plain *backend, r *rand.Rand) {
		b, current := newRefills(plain.t, true), renewal("3", months(2))
		b.withAppStore().subscribe(ada, bought("1", 0))
		b.at(months(1)).notify(original, renewal("2", months(1)))
		b.at(months(2)).notify(original, current)
		var facts []func()
		want := int64(600)
		for _, order := range []string{"1", "2"} {
			turns := r.IntN(5)
			want -= 200 * int64(turns%2)
			for turn := range turns {
				at := months(2) + time.Duration(turn+1)*day
				fact := func() { b.refund(original, Void{OrderID: order, At: on(at)}, current) }
				if turn%2 == 1 {
					fact = func() { b.reverseRefund(order, at, current) }
				}
				facts = append(facts, fact, pick(r, fact, b.sweep))
			}
		}
		b.at(months(2) + 10*day)
		for _, i := range r.Perm(len(facts)) {
			facts[i]()
		}
		b.wantCoins(ada, want)
		b.wantPro(ada, subscribed)
		expect(b.backend, "refunds that stand", int64(b.count(EventRefunded)-b.count(EventRefundReversed)), (600-want)/200)
	})
}

func TestApplesLastAnswerDecidesAConsumableWhateverIsNotified(t *testing.T) {
	forEachSeed(t, func(b *backend, r *rand.Rand) {
		b.withAppStore().subscribe(ada, appleCoins())
		for now := time.Duration(0); now < 10*day; now += day {
			left := pick[int64](r, 0, 125, 500)
			answer := map[int64]*Answer{0: appleCoins(refundedAt(now, 0)), 125: appleCoins(refundedAt(now, 75_000)), 500: appleCoins()}[left]
			fact := &Void{OrderID: "1", At: on(time.Duration(r.IntN(10)) * day)}
			trigger := pick(r, FetchTrigger{}, FetchTrigger{Void: fact}, FetchTrigger{Reversal: fact})
			trigger.Token = original
			b.at(now).notifyOf(trigger, Fetch{Answer: answer})
			b.wantCoins(ada, left)
		}
	})
}

func TestApplyingOneOfApplesAnswersTwiceChangesNothing(t *testing.T) {
	forEachSeed(t, func(plain *backend, r *rand.Rand) {
		b := newRefills(plain.t, r.IntN(2) == 0)
		b.withAppStore().catalog.Policy.Ownership = pick(r, everyOwnership...)
		var now, orderedAt time.Duration
		for range 10 {
			now += pick(r, minute, day, month)
			orderedAt = pick(r, orderedAt, now)
			answer := pick(r, bought, renewal)(fmt.Sprint(orderedAt), orderedAt,
				pick(r, inStatus(StatusActive), inStatus(StatusActive), inStatus(StatusOnHold), canceled, expired, refundedAt(now, 0)),
				pick(r, withTokenOf(ada), withTokenOf(ben), naming("")), sku(pick(r, "premium", "teams")))
			user, verifies := pick(r, ada, ben, guest), r.IntN(2) == 0
			apply := func() []string {
				var err error
				if b.at(now); verifies {
					err = b.present(user, answer, answer)
				} else {
					b.notify(original, answer)
				}
				return []string{fmt.Sprint(err, len(b.journal)), b.purchases[original.ID()], b.customers[ada.Account()], b.customers[ben.Account()]}
			}
			first := apply()
			expect(b.backend, "the state after a repeat", apply(), first)
			holders := without([]Caller{ada, ben, guest}, func(user Caller) bool { return !b.view(user).Entitlements["pro"].Active })
			expect(b.backend, "at most one user has access", len(holders) <= 1, true)
		}
	})
}

func TestAnAnswerThatLagsDoesNotReverseASubscriptionsRefund(t *testing.T) {
	first := bought("1", 0)
	for name, c := range map[string]struct {
		later *Answer
		coins int64
	}{
		"a new order hides the refund":    {bought("2", day+hour), 200},
		"the refund shows":                {bought("1", 0, refundedAt(day, 0)), 0},
		"the refund never shows, or went": {first, 200},
	} {
		t.Run(name, func(t *testing.T) {
			b := newRefills(t, true)
			b.withAppStore().subscribe(ada, first)
			b.at(day).refund(original, Void{OrderID: "1", At: on(day)}, first)
			b.at(2*day).poll(original, Fetch{Answer: c.later})
			b.wantCoins(ada, c.coins)
		})
	}
}

func TestAReversalWaitsForTheAnswerAboutItsOwnOrder(t *testing.T) {
	b := newBackend(t)
	b.withAppStore().subscribe(ada, lifetime(refundedAt(0, 0)))
	reversal := &Void{OrderID: b.purchase(original).OrderID, At: on(day)}
	b.at(day).notifyOf(FetchTrigger{Token: original, Reversal: reversal}, Fetch{Failure: FailureUnavailable})
	b.wantAccess(ada, false)
	b.poll(original, Fetch{Answer: lifetime()})
	b.wantAccess(ada, true)
}

func TestAReversalGivesNoSecondRefillAfterAnotherPurchaseOfTheProductEnded(t *testing.T) {
	for _, rollover := range []bool{false, true} {
		b := newRefills(t, rollover)
		b.withAppStore().subscribe(ada, bought("1", 0))
		b.use(150)
		b.at(day).notify(original, bought("1", 0, refundedAt(day, 0)))
		b.at(2*day).buy(ada, original+"2", bought("2", 2*day, refundedAt(2*day, 0)))
		b.at(3*day).reverseRefund("1", 3*day, bought("1", 0))
		b.wantCoins(ada, 50)
	}
}

func TestOnlyAnAnswerRefundsAOneTimePurchase(t *testing.T) {
	b, refunded := newBackend(t), appleCoins(refundedAt(day, 0))
	b.withAppStore().subscribe(ada, appleCoins())
	b.at(day).notifyOf(FetchTrigger{Token: original, Void: new(refunded.only().Refund)}, Fetch{Failure: FailureUnavailable})
	b.poll(original, Fetch{Answer: appleCoins()})
	b.wantCoins(ada, 500)
	expect(b, "next fetch", b.purchase(original).DueAt, on(day+time.Hour))
	b.at(day+time.Hour).poll(original, Fetch{Answer: refunded})
	expect(b, "refunds and reversals", []int{b.count(EventRefunded), b.count(EventRefundReversed)}, []int{1, 0})
}
