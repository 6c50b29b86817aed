package billing

import "slices"

// returnPayouts gives back the rollover credits of the orders whose refunds were reversed.
func (c *Change) returnPayouts(owner *Customer, was, p *Purchase) {
	for _, void := range p.reversedSince(was) {
		if void.OrderID == p.OrderID {
			owner.reopenCycles(p.run())
		}
		c.returnDebits(owner, was, p, func(debit Debit) bool { return debit.OrderID == void.OrderID })
		p.TakenBack = without(p.TakenBack, func(order string) bool { return order == void.OrderID })
	}
	if !p.rules().reversesRefunds && len(p.Debits) > 0 {
		c.returnSparedPayouts(owner, was, p)
	}
}

// returnSparedPayouts undoes a debit once Play's answer, which can lag behind a void, shows that another item was revoked alone.
func (c *Change) returnSparedPayouts(owner *Customer, was, p *Purchase) {
	spared := func(debit Debit) bool {
		ended := func(item Item) bool { return item.OrderID == debit.OrderID && reached(item.ExpiresAt, p.FetchedAt) }
		return slices.ContainsFunc(p.Answer.Items, ended) && !p.refunded(p.Answer.item(debit.ProductID), debit.OrderID)
	}
	p.TakenBack = without(p.TakenBack, func(order string) bool {
		return slices.ContainsFunc(p.Debits, func(debit Debit) bool { return debit.OrderID == order && spared(debit) })
	})
	c.returnDebits(owner, was, p, spared)
	if p.nextVoidRecheck().IsZero() {
		p.Debits = nil
	}
}

func (c *Change) returnDebits(owner *Customer, was, p *Purchase, undone func(Debit) bool) {
	for _, debit := range p.Debits {
		if !undone(debit) {
			continue
		}
		if m := owner.meter(p.run().Ref(), debit.Balance); m != nil {
			m.addPayout(debit.Payout)
		}
		if holder := c.endOfChain(debit.Account); !holder.erased() {
			data := p.eventData(was.State)
			data.OrderID = debit.OrderID
			c.addCredits(holder.Account, debit.Balance, debit.Amount, data)
		}
	}
	p.Debits = without(p.Debits, undone)
}

// reopenCycles lets a rollover cycle pay out that began while its order was refunded.
func (c *Customer) reopenCycles(run PurchaseID) {
	for i := range c.Meters {
		if m := &c.Meters[i]; m.belongsTo(run) {
			m.releaseForfeited()
		}
	}
}
