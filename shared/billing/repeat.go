package billing

import (
	"slices"
	"time"
)

// An owner's repeated verify is answered without a fetch for this long after the last one, unless it presents a new order.
const freshFor = time.Minute

func (p *Purchase) justFetched(now time.Time) bool {
	age := now.Sub(p.FetchedAt)
	return age >= 0 && age < freshFor
}

// JustFetchedForAnother reports whether a claim by account would only repeat a
// fetch. Many free accounts could otherwise spend the quota on one real token.
func (p *Purchase) JustFetchedForAnother(account AccountID, now time.Time) bool {
	return p.Owner != "" && p.Owner != account && p.justFetched(now)
}

// FreshFor reports whether the customer, who presents the order, may be answered without another fetch.
func (p *Purchase) FreshFor(customer *Customer, order SignedOrder, cat *Catalog, now time.Time) bool {
	return p.VerifiedBy == customer.Account && p.justFetched(now) && p.FetchOwed.At.IsZero() && !p.lagsBehind(order.At) &&
		!p.isNewProof(order) && p.deliveredTo(customer, cat, now)
}

// isNewProof reports whether the order is later than any that the owner has presented, and so has to be stored.
func (p *Purchase) isNewProof(order SignedOrder) bool { return order.At.After(p.OwnerOrderAt) }

// deliveredTo reports whether the customer owns the purchase, and holds all that this catalog gives for it.
func (p *Purchase) deliveredTo(customer *Customer, cat *Catalog, now time.Time) bool {
	if p.Owner != customer.Account || customer.MergedInto != "" || p.Uncatalogued || customer.Outdated(cat) {
		return false
	}
	lacks := func(s Source) bool {
		return !slices.ContainsFunc(customer.Sources, func(held Source) bool {
			return held.PurchaseID == p.ID && held.ProductID == s.ProductID && held.State == s.State &&
				(s.queued() || held.ExpiresAt.Equal(s.ExpiresAt))
		})
	}
	return p.View(cat, now).Granted && !slices.ContainsFunc(p.sources(cat), lacks)
}

// ObserveAgain is Observe for an answer that a concurrent request has just stored.
// Where that request did all the work, this one touches a single document, so that
// a verify, its notification and the acknowledgment do not keep failing each other's commits.
func (c *Change) ObserveAgain(trigger FetchTrigger, f Fetch) error {
	p := c.snapshot.Purchases[trigger.Token.ID()]
	switch {
	case f.Answer == nil || p.Kind != KindSubscription || trigger.Void != nil || trigger.Revoked || trigger.PauseScheduled:
	case trigger.Reversal != nil || trigger.Resubscribed || p.OwnerUnproven || p.lagsBehind(trigger.OrderedAt):
	case trigger.Claim == nil && c.cause.Trigger == TriggerNotification:
		c.recordTrigger(c.purchase(p.ID), trigger)
		return nil
	case trigger.Claim == nil || trigger.Claim.Imported || p.isNewProof(trigger.Claim.Order):
	case p.deliveredTo(c.storedCustomer(trigger.Claim.Account()), c.catalog, c.now):
		c.recordStanding(trigger.Claim.Caller)
		return nil
	}
	return c.Observe(trigger, f)
}
