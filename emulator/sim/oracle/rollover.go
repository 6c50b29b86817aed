package oracle

import (
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// payout is what one cycle adds to a person's rollover balance, for one order.
type payout struct {
	bounds
	cycle    time.Time
	to       *customer
	purchase *purchase
	order    string
	// waived is the part that need not be paid, because a larger source applied.
	waived int64
}

// payOut counts a supply's cycles. A cycle pays its largest amount once, however many plans and owners it sees.
func (o *Oracle) payOut(to *customer, s supply, outranked bool) {
	p := s.purchase
	start := p.countsFrom()
	for n := 0; ; n++ {
		cycle := addMonths(start, n)
		current := cycle.Equal(s.cycle.atMost) || start.IsZero()
		if cycle.After(s.cycle.atMost) {
			return
		}
		// The server may also pay for the cycles that passed before it heard of the payment.
		if !cycle.Before(s.cycle.atLeast) || cycle.After(p.run.reached.atLeast) {
			paid, due := s.payoutFor(to, cycle)
			paid.most = max(paid.most, due.most)
			switch {
			case outranked:
				paid.waived = paid.most
			case s.certain && cycle.Equal(s.cycle.atLeast) && p.voidedAt.IsZero():
				// An order that is already refunded need not pay, and a later order may then pay for the same cycle.
				paid.least = max(paid.least, due.least-paid.waived)
			}
		}
		if current {
			return
		}
	}
}

// payOutEnded lets the server pay for cycles that it learns of only after the plan has ended.
func (o *Oracle) payOutEnded(c *customer, at time.Time) {
	for _, p := range o.purchases {
		if p.owner() != c.id || p.known == nil || p.countsFrom().IsZero() {
			continue
		}
		for _, item := range p.known.LineItems {
			if s := o.supply(p, item, at); s.Rollover > 0 && s.order != "" && !p.superseded && !o.lasts(p, item).atMost.After(at) {
				o.payOut(c, s, false)
			}
		}
	}
}

// payoutFor finds the cycle's payout for the supply's order, and what the cycle's other payouts leave of the amount.
func (s supply) payoutFor(to *customer, cycle time.Time) (*payout, bounds) {
	p := s.purchase
	own, due := &payout{cycle: cycle, to: to, purchase: p, order: s.order}, bounds{s.Rollover, s.Rollover}
	for _, other := range p.run.payouts {
		switch {
		case !other.cycle.Equal(cycle):
		case other.to.person == to.person && other.order == own.order:
			own = other
		case !p.run.severed:
			due = bounds{due.least - other.most, due.most - other.least}
		}
	}
	if own.most == 0 && due.most > 0 {
		p.run.payouts = append(p.run.payouts, own)
	}
	return own, due
}

// notePayoutsMove lets rollover credits follow a purchase from an account that has never called, and so has spent none.
func (o *Oracle) notePayoutsMove(p *purchase, from, to *customer) {
	if from.called || from.person == to.person {
		return
	}
	for _, paid := range slices.Clone(p.run.payouts) {
		if paid.to.person == from.person {
			paid.least, paid.waived = 0, paid.most
			moved := *paid
			moved.to = to
			p.run.payouts = append(p.run.payouts, &moved)
		}
	}
}

// kept bounds what is left of a payout after refunds.
func (o *Oracle) kept(paid *payout) bounds {
	p := paid.purchase
	if p.voidedAt.IsZero() && !p.revoked {
		return paid.bounds
	}
	// After a deferred change, the order can be an earlier token's.
	var order fakeplay.Order
	for _, token := range p.run.tokens {
		truth, _ := o.play.Truth(token.token)
		if i := slices.IndexFunc(truth.Orders, func(order fakeplay.Order) bool { return order.ID == paid.order }); i >= 0 {
			order = truth.Orders[i]
		}
	}
	isLatest := func(item lineItem) bool { return item.LatestSuccessfulOrderID == order.ID }
	switch {
	case order.VoidedAt.IsZero() && p.revoked && (p.known == nil || slices.ContainsFunc(p.known.LineItems, isLatest)):
		// A revocation does not say which order it refunds, so the server may take it for the plan's latest.
	case order.VoidedAt.IsZero():
		return paid.bounds
	case p.known != nil && revokedAlone(p.known.LineItems, order):
		// Play voids the whole order, and its answer names the item only after a lag.
	case slices.ContainsFunc(paid.to.person.accounts, func(c *customer) bool { return !c.erasedAt.Before(paid.cycle) }):
		// An erased customer is not debited.
	case o.listedThrough.After(order.VoidedAt) && !order.RefundedAt.IsZero() && !p.run.severed:
		return bounds{}
	}
	return bounds{most: paid.most}
}

// revokedAlone reports whether the order's refund ended one item, while another went on.
func revokedAlone(items []lineItem, order fakeplay.Order) bool {
	ended := func(item lineItem) bool { return item.ExpiryTime.Sub(order.VoidedAt).Abs() < time.Millisecond }
	wentOn := func(item lineItem) bool { return !ended(item) && item.ExpiryTime.After(order.VoidedAt) }
	return slices.ContainsFunc(items, ended) && slices.ContainsFunc(items, wentOn)
}

// checkRollover compares all that a person holds, has spent or had erased with the cycles that were paid for.
func (o *Oracle) checkRollover(who *person) {
	held, due := who.rolloverGone, bounds{}
	for _, c := range who.accounts {
		held += c.balance(Rollover)
	}
	for _, r := range o.runs {
		for _, paid := range r.payouts {
			if paid.to.person == who {
				kept := o.kept(paid)
				due = bounds{due.least + kept.least, due.most + kept.most}
			}
		}
	}
	o.checkBalance(who.name+", with what they spent,", Rollover, held, due)
}
