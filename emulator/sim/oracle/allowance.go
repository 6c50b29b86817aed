package oracle

import (
	"math"
	"slices"
	"time"
)

// The balances that allowances refill each month.
const (
	Expiring = "ai"
	Rollover = "gems"
)

// Allowance is what a cycle or a free trial adds to each balance.
type Allowance struct{ Expiring, Rollover int64 }

// bounds is a number of credits. The two differ only where the server cannot know the exact one.
type bounds struct{ least, most int64 }

// use is a spend of expiring credits, as one source sees it.
type use struct {
	key    string
	amount int64
	cycle  span
	// certain says that the spend has to count against the source.
	certain bool
}

// supply is a subscription or a catalog trial that may give a customer an allowance at some instant.
type supply struct {
	Allowance
	// purchase is nil for a catalog trial.
	purchase *purchase
	order    string
	cycle    span
	uses     *[]use
	// certain says that the source has to give its allowance.
	certain bool
}

func (o *Oracle) sellsAllowances() bool { return o.rules.TrialCredits > 0 }

func (s span) exact() bool { return s.atLeast.Equal(s.atMost) }

func (s span) overlaps(other span) bool {
	return !s.atLeast.After(other.atMost) && !other.atLeast.After(s.atMost)
}

// plans lists the items of a purchase that may give an allowance at the instant.
func (o *Oracle) plans(p *purchase, at time.Time) (items []lineItem) {
	if p.known == nil || p.superseded {
		return nil
	}
	for _, item := range p.known.LineItems {
		if o.rules.Products[item.ProductID].Allowances != nil && o.lasts(p, item).atMost.After(at) {
			items = append(items, item)
		}
	}
	return items
}

// lasts bounds the end of an item's full access, under the catalogs in force.
func (o *Oracle) lasts(p *purchase, item lineItem) span {
	access := span{atLeast: forever}
	for _, rules := range o.inForce {
		var under span
		if !item.ExpiryTime.IsZero() && (!p.known.test() || !rules.RefusesTests) {
			under = subscribed(p, item, rules.Leeway)
		}
		access = access.widen(under)
	}
	return access
}

func (o *Oracle) supplies(c *customer, at time.Time) (supplies []supply) {
	for _, p := range o.purchases {
		if p.owner() != c.id {
			continue
		}
		for _, item := range o.plans(p, at) {
			supplies = append(supplies, o.supply(p, item, at))
		}
	}
	if c.trial.atMost.After(at) {
		supplies = append(supplies, supply{
			Allowance: Allowance{Expiring: o.rules.TrialCredits}, uses: &c.trialUses, certain: !c.hasBought && c.trial.atLeast.After(at),
		})
	}
	return supplies
}

func (o *Oracle) supply(p *purchase, item lineItem, at time.Time) supply {
	product, start, paid := o.rules.Products[item.ProductID], p.countsFrom(), p.paidUntil(item)
	s := supply{
		Allowance: product.Allowances[item.OfferDetails.BasePlanID], purchase: p, order: item.LatestSuccessfulOrderID, uses: &p.run.uses,
		cycle:   span{cycleAt(start, paid.atLeast, at), cycleAt(start, paid.atMost, at)},
		certain: o.lasts(p, item).atLeast.After(at) && p.traced() && !p.run.severed,
	}
	if start.IsZero() {
		s.Allowance = product.TrialAllowance
	} else if !p.run.severed {
		s.cycle = s.cycle.join(p.run.reached)
	}
	return s
}

// remaining bounds what is left of the supply's current cycle.
func (s supply) remaining() bounds {
	left := bounds{s.Expiring, s.Expiring}
	for _, u := range *s.uses {
		if u.cycle.overlaps(s.cycle) {
			left.least -= u.amount
			if u.certain && u.cycle.exact() && s.cycle.exact() && (s.purchase == nil || !s.purchase.run.severed) {
				left.most -= u.amount
			}
		}
	}
	return bounds{max(left.least, 0), max(left.most, 0)}
}

// spendable bounds the expiring balance. Of several sources, the largest applies.
func spendable(supplies []supply) bounds {
	var largest int64
	for _, s := range supplies {
		if s.certain {
			largest = max(largest, s.Expiring)
		}
	}
	var due bounds
	if largest > 0 {
		due.least = math.MaxInt64
	}
	for _, s := range supplies {
		if left := s.remaining(); s.Expiring >= largest {
			due = bounds{min(due.least, left.least), max(due.most, left.most)}
		}
	}
	return due
}

func (o *Oracle) checkBalance(holder, balance string, held int64, due bounds) {
	switch {
	case held > due.most:
		o.fail(NoExcessAllowance, "%s has %d %s, and is due at most %d", holder, held, balance, due.most)
	case held < due.least:
		o.fail(FullAllowance, "%s has %d %s, and is due at least %d", holder, held, balance, due.least)
	case held > 0 && due.least == due.most:
		o.compared[FullAllowance]++
	case held > 0:
		o.compared[NoExcessAllowance]++
	}
}

// advanceAllowances counts the cycles that have begun for the customers that a commit writes.
// It runs before and after the commit is taken in, as the old sources apply up to the commit.
func (o *Oracle) advanceAllowances(r *Request, docs []Document) {
	for _, doc := range o.metered(docs) {
		c := o.customer(doc.ID)
		o.payOutEnded(c, r.decidedAt)
		supplies := o.supplies(c, r.decidedAt)
		for i, s := range supplies {
			if s.purchase == nil {
				continue
			}
			// Another source may have applied at the cycle's start, and ended since.
			earlier := slices.DeleteFunc(o.supplies(c, s.cycle.atLeast), func(other supply) bool { return other.purchase == s.purchase || s.cycle.atLeast.IsZero() })
			outranked := slices.ContainsFunc(slices.Concat(supplies[:i], supplies[i+1:], earlier), func(other supply) bool { return other.Rollover >= s.Rollover })
			o.payOut(c, s, outranked || o.halfErased(c.person))
			if reached := &s.purchase.run.reached; s.certain {
				*reached = reached.join(s.cycle)
			} else if s.purchase.traced() {
				reached.atMost = last(reached.atMost, s.cycle.atMost)
			}
		}
	}
}

// metered lists the customers that a commit writes, if the history sells allowances.
func (o *Oracle) metered(docs []Document) (customers []Document) {
	for _, doc := range docs {
		if o.sellsAllowances() && doc.Collection == Customers && doc.Fields != nil && o.customer(doc.ID).person != nil {
			customers = append(customers, doc)
		}
	}
	return customers
}

// useAllowance counts a spend against every source of the customer.
func (o *Oracle) useAllowance(r *Request, c *customer) {
	supplies := o.supplies(c, r.decidedAt)
	if most := spendable(supplies).most; r.Amount > most && !o.halfErased(c.person) {
		o.fail(NoExcessAllowance, "%s spent %d %s, and was due at most %d", c.id, r.Amount, Expiring, most)
	}
	for _, s := range supplies {
		if !slices.ContainsFunc(*s.uses, func(u use) bool { return u.key == r.Key }) {
			*s.uses = append(*s.uses, use{r.Key, r.Amount, s.cycle, s.certain})
		}
	}
}

// checkAllowances judges the balances that a commit stored, as of the instant for which the server computed them.
func (o *Oracle) checkAllowances(r *Request, docs []Document) {
	for _, doc := range o.metered(docs) {
		c := o.customer(doc.ID)
		if c.person.erasing() {
			continue
		}
		for _, p := range o.purchases {
			if p.owner() == c.id && slices.ContainsFunc(docs, func(doc Document) bool { return doc.ID == p.id }) {
				o.checkStart(p)
			}
		}
		o.checkBalance(c.id, Expiring, c.balance(Expiring), spendable(o.supplies(c, r.decidedAt)))
		o.checkRollover(c.person)
	}
}

func (c *customer) balance(name string) int64 { return c.doc.Map("balances").number(name) }
