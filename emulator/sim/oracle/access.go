package oracle

import (
	"encoding/json"
	"slices"
	"time"
)

// A licence tester's leeway.
const testLeeway = 5 * time.Minute

var forever = time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)

// span bounds the end of some access. The two differ only where the server has a choice.
type span struct{ atLeast, atMost time.Time }

func (s span) join(other span) span {
	return span{last(s.atLeast, other.atLeast), last(s.atMost, other.atMost)}
}

// widen allows what either span allows.
func (s span) widen(other span) span {
	return span{earlier(s.atLeast, other.atLeast), last(s.atMost, other.atMost)}
}

// customer is a stored customer, with what the app and support gave it.
type customer struct {
	account
	doc                 Fields
	writtenAt, erasedAt time.Time
	trial               span
	trialUses           []use
	grants              map[string]time.Time
	bill                bill
	// hasBought says that a payment may have taken the trial over.
	hasBought bool
	// helped says that support or the backend has changed the customer.
	helped bool
	// testsCredited counts the test purchases in the App Store that gave the customer coins.
	testsCredited int
}

func (o *Oracle) customer(id string) *customer {
	if o.customers[id] == nil {
		o.customers[id] = &customer{account: account{id: id}, grants: map[string]time.Time{}}
	}
	return o.customers[id]
}

func (c *customer) absorb(from *customer) {
	for entitlement, until := range from.grants {
		c.grants[entitlement] = last(c.grants[entitlement], until)
	}
	clear(from.grants)
	if c.trial.atMost.IsZero() {
		c.trial.atMost, c.trialUses = from.trial.atMost, slices.Clone(from.trialUses)
	}
	from.trial.atLeast, c.hasBought = time.Time{}, c.hasBought || from.hasBought
}

func (c *customer) fullUntil(entitlement string) time.Time {
	return c.doc.Map("entitlements").Map(entitlement).Time("full_until")
}

// given is the access that no single token of Play's decides: that of grants, the other stores, the trial and the queue of passes.
func (o *Oracle) given(c *customer, entitlement string) span {
	access := span{c.grants[entitlement], c.grants[entitlement]}.join(o.sold(c, entitlement))
	if entitlement == o.rules.PassOf {
		return o.passes(c)
	}
	if entitlement != o.rules.TrialOf {
		return access
	}
	if c.hasBought {
		return access.join(span{atMost: c.trial.atMost})
	}
	return access.join(c.trial)
}

// bought is the access that a purchase gives, by all that the server could know of it.
func (o *Oracle) bought(p *purchase, entitlement string) span {
	access := span{atLeast: forever}
	for _, rules := range o.inForce {
		access = access.widen(rules.bought(p, entitlement))
	}
	return access
}

func (rules Rules) bought(p *purchase, entitlement string) (access span) {
	r := p.known
	if r == nil || p.superseded {
		return span{}
	}
	for _, item := range r.LineItems {
		if rules.gives(item.ProductID, entitlement, r.test()) && !item.ExpiryTime.IsZero() {
			access = access.join(subscribed(p, item, rules.Leeway))
		}
	}
	for _, item := range r.ProductLineItem {
		if !rules.gives(item.ProductID, entitlement, r.test()) || r.state() != "PURCHASED" || p.cancelled {
			continue
		}
		access.atMost = forever
		if rental := rules.Products[item.ProductID].Rental; rental > 0 {
			access.atMost = r.PurchaseCompletionTime.Add(rental)
		}
		// A handler that died may have stored the void all the same.
		if p.voidedAt.IsZero() {
			access.atLeast = access.atMost
		}
	}
	return access
}

func subscribed(p *purchase, item lineItem, leeway time.Duration) span {
	access := span{item.ExpiryTime, item.ExpiryTime}
	switch p.known.state() {
	case "ACTIVE", "IN_GRACE_PERIOD":
	case "CANCELED":
		return access
	default:
		return span{}
	}
	plan := item.AutoRenewingPlan
	if item.DeferredItemReplacement == nil && (!plan.AutoRenewEnabled || item.DeferredItemRemoval != nil) {
		return access
	}
	if access.atMost = item.ExpiryTime.Add(leeway); p.known.test() {
		access.atMost = item.ExpiryTime.Add(testLeeway)
	}
	if p.voidedAt.IsZero() && plan.InstallmentDetails.PendingCancellation == nil {
		access.atLeast = access.atMost
	}
	return access
}

// checkAccess judges the stored end of access, and so every instant until the next commit.
func (o *Oracle) checkAccess(c *customer) {
	account, now := c.id, o.now()
	for _, entitlement := range o.entitlements {
		due := o.given(c, entitlement)
		for _, p := range o.purchases {
			if p.owner() == account {
				due = due.join(o.bought(p, entitlement))
			}
		}
		switch until := last(c.fullUntil(entitlement), now); {
		case until.After(last(due.atMost, now)):
			o.fail(NoExcessAccess, "%s has %s until %s, and is due it until %s", account, entitlement, stamp(until), stamp(last(due.atMost, now)))
		case until.Before(due.atLeast):
			o.fail(NoLockout, "%s has %s until %s, and is due it until %s", account, entitlement, stamp(until), stamp(due.atLeast))
		}
	}
}

// view is an answer of GET /v1/entitlements.
type view struct {
	Balances     struct{ Coins, AI, Ink int64 }
	Entitlements map[string]struct{ Active bool }
}

func (o *Oracle) parseView(account string, body []byte) (v view) {
	if err := json.Unmarshal(body, &v); err != nil || v.Entitlements == nil {
		o.fail(TrueAnswers, "the entitlements of %s are not a view: %s", account, body)
	}
	return v
}

// Viewed judges a view during which nothing else happened.
func (o *Oracle) Viewed(account string, body []byte) {
	c, view := o.customer(account), o.parseView(account, body)
	if view.Balances.Coins != coins(c.doc) {
		o.fail(TrueAnswers, "%s is shown %d coins, and has %d", account, view.Balances.Coins, coins(c.doc))
	}
	if o.sellsAllowances() && !c.person.erasing() {
		o.checkBalance(account, Expiring, view.Balances.AI, spendable(o.supplies(c, o.now())))
	}
	if o.appStore != nil && !c.person.erasing() {
		o.checkBalance(account, AppleExpiring, view.Balances.Ink, o.appleSpendable(c))
	}
	for _, entitlement := range o.entitlements {
		until := c.fullUntil(entitlement)
		switch active := view.Entitlements[entitlement].Active; {
		case active && !o.now().Before(until):
			o.fail(NoExcessAccess, "the API gives %s %s, which ended at %s", account, entitlement, stamp(until))
		case !active && o.now().Before(until):
			o.fail(NoLockout, "the API denies %s %s, which lasts until %s", account, entitlement, stamp(until))
		}
	}
}
