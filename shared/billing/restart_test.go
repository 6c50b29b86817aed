package billing

import (
	"fmt"
	"testing"
	"time"
)

var everyOwnership = []Ownership{OwnershipStrict, OwnershipFirstClaim, OwnershipTransfer}

func underEveryOwnership(t *testing.T, test func(*backend)) {
	t.Helper()
	for _, policy := range everyOwnership {
		t.Run(string(policy), func(t *testing.T) {
			b := newBackend(t).withAppStore()
			b.catalog.Policy.Ownership = policy
			test(b)
		})
	}
}

func TestWhichAnswersStartASubscriptionAgain(t *testing.T) {
	type step struct {
		was, is  *Answer
		restarts int64
	}
	runCases(t, map[string]step{
		"a renewal":                              {bought("1", 0), renewal("2", months(1)), 0},
		"an upgrade":                             {bought("1", 0), bought("2", 10*day, sku("teams")), 0},
		"an upgrade that was seen half done":     {bought("1", 0, expired, replacedByStore), bought("2", 10*day), 0},
		"a recovery from billing retry":          {bought("1", 0, inStatus(StatusOnHold)), renewal("2", 40*day), 0},
		"a restore's new id":                     {bought("1", 0, expired), bought("2", 0, expired), 0},
		"a reversed refund":                      {bought("1", 0, refundedAt(day, 0)), bought("1", 0), 0},
		"a renewal after a reversed refund":      {bought("1", 0, refundedAt(day, 0)), renewal("2", months(1)), 0},
		"a purchase after the end":               {bought("1", 0, expired), bought("2", 40*day), 1},
		"a purchase after an end that was lost":  {bought("1", 0), bought("2", 40*day), 1},
		"a purchase in billing retry":            {bought("1", 0, inStatus(StatusOnHold)), bought("2", 40*day), 1},
		"a purchase after a refund":              {bought("1", 0, refundedAt(day, 0)), bought("2", 2*day), 1},
		"a renewal of a run whose start is lost": {bought("1", 0, expired), renewal("3", 70*day), 1},
	}, func(b *backend, c step) {
		b.withAppStore().at(day).notify(original, c.was)
		b.at(75*day).notify(original, c.is)
		expect(b, "restarts", b.purchase(original).Restarts, c.restarts)
	})
}

func TestANewRunBelongsToTheAccountThatItNames(t *testing.T) {
	underEveryOwnership(t, func(b *backend) {
		first, second := bought("1", 0, withTokenOf(ada)), bought("2", 40*day, withTokenOf(ben))
		b.subscribe(ada, first)
		b.at(40*day).notify(original, second)
		b.wantAccess(ada, false)
		b.wantCode(b.present(ada, first, second), "owned_by_another_account")
		b.subscribe(ben, second)
		b.wantCode(b.present(ada, first, second), "owned_by_another_account")
		b.wantPro(ben, subscribed)
		expect(b, "lockouts reported", b.count(EventClaimRefused), 0)
	})
}

func TestANewRunThatNamesNobodyStaysUntilItsBuyerComes(t *testing.T) {
	underEveryOwnership(t, func(b *backend) {
		first, second := bought("1", 0, withTokenOf(ada)), bought("2", 40*day)
		b.subscribe(ada, first)
		b.at(40*day).notify(original, second)
		b.wantPro(ada, subscribed)
		b.wantCode(b.present(guest, first, second), "owned_by_another_account")
		b.must(b.present(ada, first, second))
		b.subscribe(ben, second)
		b.wantCode(b.present(ada, first, second), "owned_by_another_account")
		b.wantAccess(ada, false)
		b.wantPro(ben, subscribed)
	})
}

func TestANewRunGoesToTheAccountThatALaterOrderNames(t *testing.T) {
	underEveryOwnership(t, func(b *backend) {
		b.subscribe(ada, bought("1", 0))
		b.at(40*day).notify(original, bought("2", 40*day))
		b.at(50*day).notify(original, bought("3", 50*day, sku("teams"), withTokenOf(ben)))
		b.wantAccess(ada, false)
		expect(b, "owner", b.purchase(original).Owner, ben.Account().tokenAccount())
	})
}

func TestAnOwnerWhoProvesTheNewRunKeepsIt(t *testing.T) {
	b, second := newBackend(t).withAppStore(), bought("2", 40*day)
	b.subscribe(ada, bought("1", 0))
	b.at(months(1)).notify(original, bought("1", 0, expired))
	b.events()
	b.at(40*day).subscribe(ada, second)
	b.wantEvents("resubscribed_no_trial entitlement_granted")
	b.wantCode(b.present(ben, second, second), "owned_by_another_account")
}

func TestAnOwnersProofHoldsWhenTheRestartIsRecognizedLater(t *testing.T) {
	second := bought("2", 2*day, sku("teams"))
	runCases(t, map[string]func(*backend){
		"by a JWS": func(b *backend) { b.subscribe(ada, second) },
		"by support": func(b *backend) {
			b.notify(original, second)
			b.transferTo(ada, original)
		},
	}, func(b *backend, prove func(*backend)) {
		b.withAppStore().subscribe(ada, bought("1", 0))
		prove(b.at(2 * day))
		b.refund(original, Void{OrderID: "1", At: on(day)}, second)
		b.wantCode(b.present(ben, second, second), "owned_by_another_account")
	})
}

func TestAnOldJWSTakesNothingFromTheBuyerOfARestartThatLooksLikeAnUpgrade(t *testing.T) {
	b, first, second := newBackend(t).withAppStore(), bought("1", 0), bought("2", 2*day, sku("teams"))
	b.catalog.Policy.Ownership = OwnershipTransfer
	b.subscribe(ada, first)
	b.at(2*day).subscribe(ben, second)
	b.wantCode(b.present(ada, first, second), "owned_by_another_account")
}

func TestATransferHoldsForItsOwnRunOnly(t *testing.T) {
	b, second := newBackend(t).withAppStore(), bought("2", 2*day, sku("teams"), withTokenOf(ada))
	b.subscribe(ada, bought("1", 0, withTokenOf(ada)))
	b.at(2*day).notify(original, second)
	b.transferTo(ben, original)
	b.refund(original, Void{OrderID: "1", At: on(day)}, second)
	expect(b, "the owner once the restart is recognized", b.purchase(original).Owner, ben.Account())
	b.at(50*day).notify(original, bought("3", 50*day, withTokenOf(ada)))
	expect(b, "the owner of the next run", b.purchase(original).Owner, ada.Account())
}

func TestAnOldJWSTakesNothingThatWasFirstSeenInItsSecondRun(t *testing.T) {
	// The lapse is under 60 days, so Apple's start date is still the first run's.
	for name, runs := range map[string][2]*Answer{
		"at its start":              {bought("1", 0), bought("2", 70*day)},
		"renewed, and both named":   {bought("1", 0, withTokenOf(ada)), renewal("3", 70*day, withTokenOf(ben))},
		"renewed, the first named":  {bought("1", 0, withTokenOf(ada)), renewal("3", 70*day)},
		"renewed, the second named": {bought("1", 0), renewal("3", 70*day, withTokenOf(ben))},
		"renewed, and neither":      {bought("1", 0), renewal("3", 70*day)},
	} {
		t.Run(name, func(t *testing.T) {
			underEveryOwnership(t, func(b *backend) {
				b.at(71*day).subscribe(ben, runs[1])
				b.wantCode(b.present(ada, runs[0], runs[1]), "owned_by_another_account")
				b.wantPro(ben, subscribed)
			})
		})
	}
}

func TestTheBuyerGetsARunThatAnOldJWSReachedFirst(t *testing.T) {
	for i, second := range []*Answer{bought("2", 70*day), renewal("3", 70*day)} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			underEveryOwnership(t, func(b *backend) {
				b.must(b.at(71*day).present(ada, bought("1", 0, withTokenOf(ada)), second))
				b.subscribe(ben, second)
				b.wantAccess(ada, false)
			})
		})
	}
}

func TestAJWSOfThisRunFollowsThePolicyAfterARenewal(t *testing.T) {
	b, first, second := newBackend(t).withAppStore(), bought("1", 0), renewal("2", months(1))
	b.catalog.Policy.Ownership = OwnershipTransfer
	b.subscribe(ada, first)
	b.at(months(1)).subscribe(ada, second)
	b.must(b.present(ben, first, second))
	b.wantOwner(original, ben)
}

func TestAClaimWaitsForAnAnswerThatLagsBehindItsJWS(t *testing.T) {
	b, ended, second := newBackend(t).withAppStore(), bought("1", 0, expired), bought("2", 40*day)
	b.at(40*day).subscribe(ada, ended)
	b.wantCode(b.present(ben, second, ended), "app_store_unavailable+saved")
	expect(b, "the next fetch", b.purchase(original).DueAt, b.now.Add(minute))
	b.at(40*day+minute).poll(original, Fetch{Answer: second})
	b.wantPro(ben, subscribed)
	b.wantAccess(ada, false)
}

func TestFetchesForAnOrderThatNeverShowsEndAfterADay(t *testing.T) {
	b, ended := newBackend(t).withAppStore(), bought("1", 0, expired)
	b.at(40*day).notifyOf(FetchTrigger{Token: original, OrderedAt: on(40 * day)}, Fetch{Answer: ended})
	b.pollWhileDue(original, Fetch{Answer: ended}, 50*day)
	expect(b, "the days of fetching", b.now.Sub(on(40*day)).Truncate(day), day)
	expect(b, "the next fetch", b.purchase(original).DueAt, time.Time{})
}

func TestAnAnswerThatStepsBackIsAFailedFetch(t *testing.T) {
	b, ended, second := newBackend(t).withAppStore(), bought("1", 0, expired), bought("2", 40*day)
	b.subscribe(ada, bought("1", 0))
	b.at(40*day).subscribe(ada, second)
	b.events()
	b.at(40*day+minute).notify(original, ended)
	b.wantPro(ada, subscribed)
	expect(b, "failures", b.purchase(original).FetchOwed.Failures, 1)
	b.at(40*day+hour).notify(original, second)
	b.wantEvents("")
	b.at(42*day).notify(original, ended)
	b.wantAccess(ada, false)
}

func TestADowngradeThatAppleChargesEarlyWaitsForItsDate(t *testing.T) {
	b, next := newBackend(t).withAppStore(), renewal("2", months(1))
	b.subscribe(ada, bought("1", 0, sku("teams")))
	b.at(months(1)-20*hour).notify(original, next)
	expect(b, "the dearer plan, which is paid for", b.view(ada).Entitlements["team"].Active, true)
	b.pollWhileDue(original, Fetch{Answer: next}, months(1))
	expect(b, "the dearer plan at its end", b.view(ada).Entitlements["team"].Active, false)
	b.wantPro(ada, subscribed)
}

func TestAnEarlyRenewalRefillsOnItsDate(t *testing.T) {
	b := newRefills(t, false)
	b.withAppStore().subscribe(ada, bought("1", 0))
	b.must(b.spend(ada, 150))
	b.at(months(1)-23*hour).notify(original, renewal("2", months(1)))
	b.wantCoins(ada, 50)
	b.at(months(1)).wantCoins(ada, 200)
}

func TestAnAppAccountTokenForwardsToItsUser(t *testing.T) {
	runCases(t, map[string][]string{
		"signing in first":  {"sign in", "notify"},
		"signing in later":  {"notify", "sign in"},
		"verifying later":   {"notify", "verify"},
		"verifying earlier": {"verify", "notify"},
	}, func(b *backend, steps []string) {
		b.withAppStore()
		for _, step := range steps {
			switch answer := appleCoins(withTokenOf(ada)); step {
			case "sign in":
				b.must(b.signIn(ada))
			case "notify":
				b.notify(original, answer)
			default:
				b.subscribe(ada, answer)
			}
		}
		b.notify(original+"2", appleCoins(withTokenOf(ada)))
		b.wantCoins(ada, 1000)
	})
}

func TestOnlyACatalogWithTheAppStoreStoresATokensAccount(t *testing.T) {
	b := newBackend(t)
	b.must(b.signIn(ada))
	expect(b, "customers", len(b.customers), 1)
	b.must(b.withAppStore().signIn(ada))
	expect(b, "customers", len(b.customers), 2)
	b.wantCode(b.signIn(ada), ErrNoChange.Error())
}

// No answer shows the refund, so only its notification tells the restart from an upgrade.
func TestARestartSoonAfterARefundGoesToItsBuyer(t *testing.T) {
	first := bought("1", 0, withTokenOf(ada))
	same, other := bought("2", 2*day, withTokenOf(ben)), bought("2", 2*day, withTokenOf(ben), sku("teams"))
	type story struct {
		tell  func(*backend)
		owner Caller
	}
	refundAfterwards := func(at time.Duration) func(*backend) {
		return func(b *backend) {
			b.notify(original, other)
			b.refund(original, Void{OrderID: "1", At: on(at)}, other)
		}
	}
	runCases(t, map[string]story{
		"the same product":             {func(b *backend) { b.notify(original, same) }, ben},
		"the refund is told with it":   {func(b *backend) { b.refund(original, Void{OrderID: "1", At: on(day)}, other) }, ben},
		"the refund is told after it":  {refundAfterwards(day), ben},
		"a refund after a real change": {refundAfterwards(3 * day), ada},
	}, func(b *backend, c story) {
		b.withAppStore().subscribe(ada, first)
		b.must(b.signIn(ben))
		c.tell(b.at(3 * day))
		b.wantOwner(original, c.owner)
	})
}

func TestEachRunsRolloverCreditsGoToItsBuyer(t *testing.T) {
	second := bought("2", 40*day)
	for name, c := range map[string]struct {
		beforeTheClaim func(refills)
		ada, ben       int64
	}{
		"the buyer comes first":        {func(refills) {}, 200, 200},
		"the notification comes first": {func(b refills) { b.notify(original, second) }, 200, 200},
		"the old owner has spent them": {func(b refills) { b.notify(original, second); b.must(b.spend(ada, 300)) }, 100, 0},
		"the old owner has a larger allowance": {func(b refills) {
			b.notify(NewToken(OriginAppStore, "Production", testApp, "9"), bought("9", 39*day, withTokenOf(ada), sku("teams")))
			b.notify(original, second)
		}, 700, 200},
	} {
		t.Run(name, func(t *testing.T) {
			b := newRefills(t, true)
			b.withAppStore().subscribe(ada, bought("1", 0, withTokenOf(ada)))
			b.at(40 * day)
			c.beforeTheClaim(b)
			b.subscribe(ben, second)
			b.wantCoins(ada, c.ada)
			b.wantCoins(ben, c.ben)
		})
	}
}

func TestAnUnseenOwnerKeepsTheRolloverCreditsOfTheirOwnRun(t *testing.T) {
	b := newRefills(t, true)
	b.withAppStore().notify(original, bought("1", 0, withTokenOf(ada)))
	b.at(40*day).subscribe(ben, bought("2", 40*day))
	b.must(b.signIn(ada))
	b.wantCoins(ada, 200)
	b.wantCoins(ben, 200)
}

func TestANotificationOfARestartMovesWhatLookedLikeAnUpgrade(t *testing.T) {
	restarted := bought("2", day, sku("teams"), withTokenOf(ben))
	runCases(t, map[string]bool{"before any answer shows it": false, "after an answer": true}, func(b *backend, answeredFirst bool) {
		b.withAppStore().subscribe(ada, bought("1", 0))
		b.must(b.signIn(ben))
		if b.at(day); answeredFirst {
			b.notify(original, restarted)
			b.wantOwner(original, ada)
		}
		b.notifyOf(FetchTrigger{Token: original, OrderedAt: on(day), Resubscribed: true}, Fetch{Answer: restarted})
		b.wantOwner(original, ben)
	})
}
