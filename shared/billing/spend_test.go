package billing

import "testing"

func TestReversingASpend(t *testing.T) {
	// The guest has 200 from a yearly plan and 500 bought coins, and spends 250.
	reversedAfter := func(between func(refills), user Caller, returned, left int64) func(refills) {
		return func(b refills) {
			b.buy(guest, "a", paidForAYear())
			b.buy(guest, "c", coins())
			var spent Spent
			b.must(b.try(TriggerSpend, func(c *Change) (err error) {
				spent, err = c.Spend(guest.Account(), Spend{Balance: "coins", Amount: 250, Key: "job-1", Reason: "render"})
				return err
			}))
			events := b.events()
			data := events[len(events)-1].Data
			expect(b.backend, "the spend's key and reason", data.Key+" "+data.Reason, "job-1 render")
			expect(b.backend, "the permanent coins", b.customer(guest).PermanentBalances(b.now)["coins"], 450)
			between(b)
			b.sweep()
			b.events()

			want, before := returned, b.view(user).Balances["coins"]
			if b.rollover {
				want = 250
			}
			var got int64
			b.do(TriggerReverse, func(c *Change) { got = c.ReverseSpend(guest.Account(), "job-1", spent) })
			expect(b.backend, "the returned coins", got, want)
			b.wantOf(user, left, before+250)
			data = b.wantEvents("credits_changed")[0].Data
			expect(b.backend, "the reversal's key and reason", data.Key+" "+data.Reason, "job-1 spend_reversed")
		}
	}
	upgrade := premium(linkedTo("a"), sku("teams"), ordered("GPA.b"))
	runRefills(t, map[string]func(refills){
		"in the same cycle":   reversedAfter(func(b refills) { b.at(months(1) - 1) }, guest, 250, 700),
		"in the next cycle":   reversedAfter(func(b refills) { b.at(months(1)) }, guest, 50, 700),
		"after an upgrade":    reversedAfter(func(b refills) { b.buy(guest, "b", upgrade) }, guest, 250, 1000),
		"after a merge":       reversedAfter(func(b refills) { b.must(b.merge(guest, ada)) }, ada, 250, 700),
		"without full access": reversedAfter(func(b refills) { b.notify("a", premium(expired, expiring(0))) }, guest, 50, 500),
	})
}

func TestAReversalFollowsARestoredSubscription(t *testing.T) {
	b := newRefills(t, false)
	b.buy(guest, "a", paidForAYear())
	b.buy(guest, "c", coins())
	var spent Spent
	b.must(b.try(TriggerSpend, func(c *Change) (err error) {
		spent, err = c.Spend(guest.Account(), Spend{Balance: "coins", Amount: 250, Key: "job-1"})
		return err
	}))
	b.buy(ada, "a", paidForAYear())
	b.wantCoins(ada, 0)
	var returned int64
	b.do(TriggerReverse, func(c *Change) { returned = c.ReverseSpend(guest.Account(), "job-1", spent) })
	expect(b.backend, "the returned coins", returned, 250)
	b.wantCoins(ada, 200)
	b.wantCoins(guest, 500)
	b.wantEventsToAddUp()
}

func TestAnotherAccountsOldCopyOfTheUsageDoesNotUndoAReversal(t *testing.T) {
	b := newRefills(t, false)
	b.catalog.Policy.Ownership = OwnershipTransfer
	b.buy(ada, "a", paidForAYear())
	var spent Spent
	b.must(b.try(TriggerSpend, func(c *Change) (err error) {
		spent, err = c.Spend(ada.Account(), Spend{Balance: "coins", Amount: 150, Key: "job-1"})
		return err
	}))
	b.buy(ben, "a", paidForAYear())
	b.buy(ada, "a", paidForAYear())
	b.do(TriggerReverse, func(c *Change) { c.ReverseSpend(ada.Account(), "job-1", spent) })
	b.use(20)
	b.buy(ben, "a", paidForAYear())
	b.wantCoins(ben, 180)
}

func TestASpendNeverOverdrawsAnAllowance(t *testing.T) {
	runRefills(t, map[string]func(refills){"nor needs a sweep": func(b refills) {
		b.buy(ada, "a", paidForAYear())
		b.wantCode(b.spend(ada, 201), "insufficient_credits")
		b.use(200)
		b.at(months(1))
		b.use(200)
		b.wantCode(b.spend(ada, 1), "insufficient_credits")
	}})
}

func TestASpendMustNameAKnownBalance(t *testing.T) {
	runCases(t, map[string]struct{ balance, code string }{
		"one that only an allowance names": {"ai", "insufficient_credits"},
		"a misspelled one":                 {"coin", "invalid_request"},
	}, func(b *backend, tc struct{ balance, code string }) {
		b.editPlan(func(plan *TrialPlan) { plan.Allowances = map[string]int64{"ai": 20} })
		b.wantCode(b.try(TriggerSpend, func(c *Change) error {
			_, err := c.Spend(ada.Account(), Spend{Balance: tc.balance, Amount: 1})
			return err
		}), tc.code)
	})
}

func TestAReversalGivesAnErasedCustomerNothing(t *testing.T) {
	b := newBackend(t)
	b.buy(ada, "t", coins())
	b.must(b.spend(ada, 100))
	b.do("customer_delete", func(c *Change) { c.EraseCustomer(ada.Account()) })
	b.do(TriggerReverse, func(c *Change) { c.ReverseSpend(ada.Account(), "k", Spent{Balance: "coins", Amount: 100}) })
	if got := b.account(ada.Account()).Balances; len(got) != 0 {
		t.Errorf("the erased customer has %v", got)
	}
}
