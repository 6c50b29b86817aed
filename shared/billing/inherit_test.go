package billing

import (
	"strings"
	"testing"
)

func replacedByStore(a *Answer) { a.CanceledBy = CanceledByReplacement }

func TestAPlanChangeGivesNoSecondRefill(t *testing.T) {
	due := months(1)
	deferred := func(b refills) {
		b.at(day)
		b.changePlan("a", "b", "premium", due, plusItem(Item{ProductID: "teams", AutoRenews: true}),
			withItem(func(item *Item) { item.OrderID, item.AutoRenews, item.DeferredTo = "GPA.1", false, "teams" }))
	}
	switched := func(status Status, teams Item) *Answer {
		teams.ProductID, teams.AutoRenews = "teams", true
		return paidFor(1, linkedTo("a"), inStatus(status), plusItem(teams), withItem(func(item *Item) { item.AutoRenews = false }))
	}
	runRefills(t, map[string]func(refills){
		"another purchase of the product ends before the successor is seen": afterUsing150(func(b refills) {
			b.at(day).notify("a", premium(expired, expiring(day), replacedByStore))
			b.at(day+minute).buy(ada, "other", premium(expired, expiring(day+minute), ordered("GPA.o")))
			b.changePlan("a", "b", "teams", months(2))
			b.want(day+minute, 350, 350)
		}),
		"an upgrade, a downgrade and an upgrade": afterUsing150(func(b refills) {
			b.at(day)
			b.changePlan("a", "b", "teams", months(2))
			b.want(day, 350, 350)
			b.use(100)
			b.changePlan("b", "c", "premium", months(2))
			b.want(day, 0, 250)
			b.changePlan("c", "d", "teams", months(2))
			b.want(due-1, 250, 250)
			b.want(due, 500, 750)
		}),
		"the old token's end arrives first": afterUsing150(func(b refills) {
			b.at(day).notify("a", premium(expired, expiring(day), replacedByStore))
			b.at(day + minute)
			b.changePlan("a", "b", "premium", due)
			b.want(2*day, 50, 50)
		}),
		"a pending change that another user claims once it is paid": afterUsing150(func(b refills) {
			b.catalog.Policy.Ownership = OwnershipTransfer
			b.at(day).buy(guest, "b", premium(unpaid, linkedTo("a"), boughtBy(guest)))
			b.buy(ben, "b", premium(linkedTo("a"), boughtBy(guest), starting(day), expiring(due), ordered("GPA.b")))
			b.wantOf(ben, 50, 0)
		}),
		"a prepaid top-up": func(b refills) {
			b.buy(ada, "a", paidFor(1, prepaid))
			b.use(150)
			b.at(20 * day)
			b.changePlan("a", "b", "premium", months(2), prepaid)
			b.want(due-1, 50, 50)
			b.want(due, 200, 250)
		},
		"a deferred change": afterUsing150(func(b refills) {
			deferred(b)
			b.want(due, 50, 50)
			b.notify("b", switched(StatusActive, Item{OrderID: "GPA.b", ExpiresAt: on(months(2))}))
			b.want(due, 500, 550)
		}),
		"a deferred change whose payment fails": afterUsing150(func(b refills) {
			deferred(b)
			b.at(due+2*day).notify("b", switched(StatusInGrace, Item{ExpiresAt: on(due + 7*day)}))
			b.use(b.view(ada).Balances["coins"])
			b.notify("b", switched(StatusActive, Item{OrderID: "GPA.b", ExpiresAt: on(months(2))}))
			b.want(due+2*day, 500, 500)
		}),
		"months on a plan without the allowance are not owed": afterUsing150(func(b refills) {
			b.changePlan("a", "b", "storage", months(12))
			b.want(months(5), 0, 50)
			b.changePlan("b", "c", "premium", months(12))
			b.want(months(5), 200, 250)
		}),
		"a day on a plan without the allowance keeps what was used": afterUsing150(func(b refills) {
			b.changePlan("a", "b", "storage", due)
			b.at(day)
			b.changePlan("b", "c", "premium", due)
			b.want(day, 50, 50)
		}),
		"a purchase after a lapse starts a new count": func(b refills) {
			b.buy(ada, "a", premium(canceled, expiring(10*day)))
			b.use(150)
			b.at(20 * day)
			b.changePlan("a", "b", "premium", months(12))
			b.want(20*day, 200, 250)
			b.use(200)
			b.want(due, 0, 50)
		},
		"a predecessor that Play does not find holds nothing back": func(b refills) {
			b.changePlan("a", "b", "teams", due)
			b.poll("a", Fetch{Failure: FailureNotFound})
			b.want(0, 500, 500)
		},
	})
}

func TestAChainGivesOneRefillInAnyOrder(t *testing.T) {
	answers := map[Token]*Answer{
		"a": paidFor(1, boughtBy(ada)),
		"b": paidFor(1, boughtBy(ada), linkedTo("a"), starting(day), ordered("GPA.b")),
		"c": paidFor(2, boughtBy(ada), linkedTo("b"), starting(2*day), ordered("GPA.c")),
	}
	stories := map[string]func(refills){}
	for _, order := range []string{"abc", "acb", "bac", "bca", "cab", "cba"} {
		stories[order] = func(b refills) {
			var spent int64
			for token := range strings.SplitSeq(order, "") {
				b.at(2*day).notify(Token(token), answers[Token(token)])
				if left := b.view(ada).Balances["coins"]; left > 0 {
					b.use(left)
					spent += left
				}
			}
			expect(b.backend, "all that could be spent", spent, 200)
			b.want(months(1)-1, 0, 0)
			b.want(months(1), 200, 200)
		}
	}
	runRefills(t, stories)
}

func TestAPlanWithoutAnAllowancePassesOnACountThatItLearnsLate(t *testing.T) {
	b := newRefills(t, false)
	b.allow("teams", func(a *Allowance) { a.Amount = 0 })
	b.buy(ada, "a", paidFor(1))
	b.use(150)
	b.at(2*day).changePlan("b", "c", "teams", months(1))
	b.poll("b", Fetch{Answer: premium(linkedTo("a"), starting(day), expiring(months(1)), ordered("GPA.b"))})
	b.at(3*day).changePlan("c", "d", "premium", months(1))
	b.wantCoins(ada, 50)
}
