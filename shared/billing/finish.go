package billing

import (
	"maps"
	"slices"
	"time"
)

// Finish works out everything that follows from the decision.
func (c *Change) Finish() Outcome {
	outcome := Outcome{Unmerged: c.unmerged}
	for _, id := range c.order {
		if edit := c.purchases[id]; edit.needsRecompute && !edit.dropped {
			c.forward(edit.is)
		}
	}
	for _, id := range c.order {
		edit := c.purchases[id]
		if edit.dropped {
			outcome.Dropped = append(outcome.Dropped, id)
			continue
		}
		if edit.needsRecompute {
			c.recomputePurchase(edit)
		}
		edit.is.planRecording(edit.was, edit.operated, c.cause.Trigger == TriggerImport, c.now)
		edit.is.schedule()
		outcome.Purchases = append(outcome.Purchases, edit.is)
	}
	for _, account := range slices.Sorted(maps.Keys(c.customers)) {
		edit := c.customers[account]
		c.emitElapsed(edit)
		c.refresh(edit.was, edit.is)
		outcome.Customers = append(outcome.Customers, edit.is)
		if entry := c.completeCustomerEntry(edit); entry != nil {
			outcome.Entries = append(outcome.Entries, entry)
		}
	}
	for _, p := range outcome.Purchases {
		if entry := c.entries[subject{purchase: p.ID}]; entry != nil {
			c.assignSequence(entry, &p.Sequence)
			outcome.Entries = append(outcome.Entries, entry)
		}
	}
	outcome.Missing = c.missing
	return outcome
}

func (c *Change) recomputePurchase(edit *purchaseEdit) {
	was, p := edit.was, edit.is
	p.countRefundedUnits()
	p.fixPassLengths(c.catalog)
	p.summarize(c.catalog)
	p.planHold(c.catalog, edit.fetched, c.now)
	c.countTestPurchase(was, p)
	p.planCredits(c.catalog)
	c.planAcknowledgment(p)
	c.emitPurchaseEvents(was, p)
	p.Figures = c.figuresAfter(was, p)
	c.payCredits(edit.paid, p, was.State)
	sources := p.sources(c.catalog)
	for i := range sources {
		sources[i].Pass.NotBefore, sources[i].Pass.Moved = edit.place.NotBefore, edit.place.Moved
	}
	if was.Owner != "" {
		holder, moved := c.customer(was.Owner), was.Owner != p.Owner
		// A merge moves the whole queue.
		holder.carryPasses(sources, moved && holder.MergedInto == "", c.now)
		if moved {
			// The purchase holds usage itself while it is revoked, and when it has just inherited some.
			holder.adoptMeters(p.Meters)
			p.Meters = c.releaseMeters(holder, was, p)
			holder.place(p.ID, nil, ReasonTransferred, c.now)
		}
	}
	if p.Owner != "" {
		owner := c.customer(p.Owner)
		if was.Owner != p.Owner || len(was.Passes) == 0 {
			joinPassQueue(sources, c.now)
		}
		leaving := ReasonExpired
		if p.rules().keepsToken && len(sources) > 0 {
			leaving = ReasonReplaced
		}
		owner.place(p.ID, sources, leaving, c.now)
		owner.adoptMeters(p.Meters)
		p.Meters = nil
		c.returnPayouts(owner, was, p)
		c.takeBackPayouts(owner, p, p.movedPastTestLimit(was))
		if p.rules().reversesRefunds && p.State == StateRevoked {
			// The owner's document may drop the usage before a reversal needs it.
			p.Meters = owner.metersOf(p.run())
		}
		owner.LastPaidAt = latest(owner.LastPaidAt, p.LastPaidAt)
		if owner.Standing != StandingUnseen || p.State.Ended() {
			p.ClaimRefusedAt = time.Time{}
		}
	}
	if was.State != p.State || was.Owner != p.Owner || len(was.Voids) != len(p.Voids) || was.Restarts != p.Restarts {
		entry := c.entry(p.subject())
		entry.Purchases = append(entry.Purchases, PurchaseChange{
			ID: p.ID, ProductID: p.ProductID, OrderID: p.OrderID, Before: was.State, After: p.State,
		})
	}
}
