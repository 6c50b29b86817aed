package billing

import (
	"cmp"
	"maps"
	"slices"
)

// payCredits moves the difference between what was credited and what now is, product by product.
func (c *Change) payCredits(paid []Credit, p *Purchase, before State) {
	for _, due := range p.Credits {
		if due.Bonus && due.Account != p.Owner && c.endOfChain(due.Account).erased() {
			// The credits were erased with the former owner, and a debit would store the order again.
			continue
		}
		data := p.eventData(before)
		p.describeItem(c.catalog, p.Answer.item(due.ProductID), &data)
		c.payDifference(without(paid, func(credit Credit) bool { return credit.ProductID != due.ProductID }), []Credit{due}, data)
	}
}

func (c *Change) payDifference(paid, due []Credit, data EventData) {
	owed := map[AccountID]map[string]int64{}
	tally := func(credits []Credit, sign int64) {
		for _, credit := range credits {
			if owed[credit.Account] == nil {
				owed[credit.Account] = map[string]int64{}
			}
			for balance := range credit.PerUnit {
				owed[credit.Account][balance] += sign * credit.amount(balance)
			}
		}
	}
	tally(paid, -1)
	tally(due, 1)
	for _, account := range slices.Sorted(maps.Keys(owed)) {
		for _, balance := range slices.Sorted(maps.Keys(owed[account])) {
			if amount := owed[account][balance]; amount != 0 {
				// Whoever got a bonus may have been merged since.
				c.addCredits(c.endOfChain(account).Account, balance, amount, data)
			}
		}
	}
}

func (c *Change) addCredits(account AccountID, balance string, amount int64, data EventData) {
	if amount != 0 {
		c.emitCredits(account, balance, amount, c.customer(account).addToBalance(balance, amount), data)
	}
}

func (c *Change) emitCredits(account AccountID, balance string, amount, after int64, data EventData) {
	if amount != 0 {
		data.Balance, data.Amount, data.BalanceAfter = balance, amount, &after
		c.emit(subject{account: account}, EventCreditsChanged, data)
	}
}

// emitMovements announces refills and expiries.
func (c *Change) emitMovements(account AccountID, moves []movement) {
	for _, move := range moves {
		var data EventData
		if move.source != nil {
			data = c.sourceEventData(move.source)
		}
		data.Reason = string(move.reason)
		c.emitCredits(account, move.balance, move.amount, move.after, data)
	}
}

// emitElapsed puts what time alone did before the events of the change itself.
func (c *Change) emitElapsed(edit *customerEdit) {
	if len(edit.elapsed) == 0 {
		return
	}
	entry := c.entry(subject{account: edit.is.Account})
	later := entry.Events
	entry.Events = nil
	c.emitMovements(edit.is.Account, edit.elapsed)
	entry.Events = append(entry.Events, later...)
}

// takeBackPayouts debits the rollover cycles that a refunded order paid for, from whoever got them.
// Past the limit on test purchases, it debits all that have reached the owner.
func (c *Change) takeBackPayouts(owner *Customer, p *Purchase, pastTestLimit bool) {
	reason := ReasonRefunded
	if pastTestLimit {
		reason = ReasonTestLimit
	} else if len(p.Voids) == 0 {
		return
	}
	// The refunded order may be one that this change first heard of.
	c.emitMovements(owner.Account, owner.advanceAllowances(c.now))
	refunded := func(payout Payout) bool {
		if pastTestLimit && c.endOfChain(payout.Account).Account == owner.Account {
			return true
		}
		if payout.OrderID == "" && p.Kind == KindSubscription {
			// No order paid for it, or the seller named none, so a later order's refund must not take it.
			return false
		}
		order := cmp.Or(payout.OrderID, p.OrderID)
		unnamed := p.rules().ordersShowPayments && p.voided("") && order == p.OrderID
		return (p.Kind == KindOneTime && p.fullyVoided()) || unnamed || p.refunded(p.Answer.item(payout.ProductID), order)
	}
	debited := p.TakenBack
	for _, m := range owner.metersOf(p.run()) {
		for _, payout := range m.Payouts {
			if refunded(payout) && !slices.Contains(debited, payout.OrderID) {
				p.TakenBack = union(p.TakenBack, []string{payout.OrderID})
				if p.rules().reversesRefunds || p.mayBeSpared(payout) {
					p.Debits = keepLast(append(slices.Clip(p.Debits), Debit{payout, m.Balance}), keptPayouts)
				}
				owner.releaseWithheld(m.Balance)
				data := p.eventData(p.State)
				data.OrderID, data.Reason = payout.OrderID, string(reason)
				// An erasure took the credits, and a debit would store the order again.
				if holder := c.endOfChain(payout.Account); holder == owner || !holder.erased() {
					c.addCredits(holder.Account, m.Balance, -payout.Amount, data)
				}
			}
		}
		owner.meter(m.Run, m.Balance).Payouts = without(m.Payouts, refunded)
	}
}

// mayBeSpared reports whether a refund may yet prove to be for another item of the payout's order.
func (p *Purchase) mayBeSpared(payout Payout) bool {
	return p.Kind == KindSubscription && len(p.Answer.Items) > 1 && !p.nextVoidRecheck().IsZero() && p.voided(payout.OrderID)
}

// releaseMeters returns the usage that leaves the holder with a purchase. Rollover credits go along from an unseen
// holder, who cannot have spent them. An earlier run's holder keeps their own, and gives up the new buyer's if unspent.
func (c *Change) releaseMeters(holder *Customer, was, p *Purchase) []Meter {
	earlierRun := was.OwnerUnproven || was.Restarts != p.Restarts
	switch {
	case p.Owner != "" && holder.MergedInto != "":
		// The credits moved with the balances. Their refund must not rely on the forwarding, which can end.
		return withPayee(holder.metersOf(p.run()), holder.Account, c.endOfChain(holder.Account).Account)
	case p.Owner == "" || (holder.Standing != StandingUnseen && !was.OwnerUnproven):
		return holder.metersOf(p.run())
	}
	p.Debits = slices.Clone(p.Debits)
	for i := range p.Debits {
		if debit := &p.Debits[i]; debit.Account == holder.Account && (!earlierRun || debit.OrderID == p.OrderID) {
			debit.Account = p.Owner
		}
	}
	for _, m := range holder.metersOf(p.run()) {
		payouts := slices.Clone(m.Payouts)
		var amount int64
		for i := range payouts {
			payout := &payouts[i]
			buyers := payout.OrderID == p.OrderID && amount+payout.Amount <= holder.permanent(m.Balance)
			if payout.Account == holder.Account && (!earlierRun || buyers) {
				payout.Account, amount = p.Owner, min(amount+payout.Amount, maxBalance)
			}
		}
		meter := holder.meter(m.Run, m.Balance)
		if meter.Payouts = payouts; earlierRun {
			// A larger allowance of the holder's must not cost the buyer their cycle.
			meter.releaseWithheld()
		}
		c.moveCredits(holder, c.customer(p.Owner), m.Balance, amount)
	}
	return holder.metersOf(p.run())
}

func (c *Change) checkBalance(customer *Customer, balance string) error {
	if _, held := customer.Balances[balance]; held {
		return nil
	}
	if known := c.catalog.Balances(); !slices.Contains(known, balance) {
		return unknownName("balance", balance, known)
	}
	return nil
}

func (c *Change) moveCredits(from, to *Customer, balance string, amount int64) {
	c.addCredits(from.Account, balance, -amount, EventData{})
	c.addCredits(to.Account, balance, amount, EventData{})
}

// AdjustCredits adds to a balance, or takes from it even below zero, at an operator's request.
func (c *Change) AdjustCredits(userID, balance string, amount int64) error {
	customer := c.recipient(Caller{UserID: userID})
	if err := c.checkBalance(customer, balance); err != nil {
		return err
	}
	if held := customer.Balances[balance]; amount == 0 || max(amount, held+amount) > MaxAmount || min(amount, held+amount) < -MaxAmount {
		return Errorf(CodeInvalidRequest, "amount must not be 0, and it and the new balance must lie within ±%d", MaxAmount)
	}
	c.addCredits(customer.Account, balance, amount, EventData{})
	return nil
}
