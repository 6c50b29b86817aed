package billing

import (
	"cmp"
	"slices"
	"time"
)

const keptOrderIDs = 24

// A store's answer can lag behind a void or its reversal, so it is asked again this long after.
var voidRechecks = []time.Duration{time.Hour, day}

// sameRefund reports whether two reports describe the same refund. Partial refunds
// share an order, so only their size and time tell them apart. A report may name no order.
func (v Void) sameRefund(other Void) bool {
	if (v.OrderID != other.OrderID && v.OrderID != "" && other.OrderID != "") || v.Partial != other.Partial {
		return false
	}
	return !v.Partial || (v.Quantity == other.Quantity && (v.Quantity == 0 || v.At.Equal(other.At)))
}

// HasVoid reports whether the purchase already holds all that v says.
func (p *Purchase) HasVoid(v Void) bool {
	i := slices.IndexFunc(p.Voids, v.sameRefund)
	return i >= 0 && (v.Reason == "" || p.Voids[i].Reason != "")
}

func (p *Purchase) addVoid(v Void) (isNew bool) {
	if i := slices.IndexFunc(p.Voids, v.sameRefund); i >= 0 {
		p.Voids[i].OrderID, p.Voids[i].Reason = cmp.Or(p.Voids[i].OrderID, v.OrderID), cmp.Or(p.Voids[i].Reason, v.Reason)
		if p.rules().reversesRefunds {
			// This may be a second refund, which the first one's late reversal must not undo.
			p.Voids[i].At = latest(p.Voids[i].At, v.At)
		}
		return false
	}
	p.Voids = append(p.Voids, v)
	return true
}

func (p *Purchase) fullyVoided() bool {
	return slices.ContainsFunc(p.Voids, func(v Void) bool { return !v.Partial })
}

func (p *Purchase) voided(orderID string) bool {
	return slices.ContainsFunc(p.Voids, func(v Void) bool { return !v.Partial && v.OrderID == orderID })
}

// refunded reports whether a void was for this item. One item can be revoked
// alone, which voids the order that it shares with those that go on.
func (p *Purchase) refunded(item Item, orderID string) bool {
	revokedAlone := func(other Item) bool {
		cutShort := other.ProductID != item.ProductID && other.OrderID == orderID && !other.AutoRenews && other.ExpiresAt.Before(item.ExpiresAt)
		// In a canceled subscription no item renews, so only the time shows what the void ended.
		return cutShort && (p.voidedNear(orderID, other.ExpiresAt) || (item.AutoRenews && !p.voidedLongAfter(orderID, other.ExpiresAt)))
	}
	return p.voided(orderID) && !slices.ContainsFunc(p.Answer.Items, revokedAlone)
}

func (p *Purchase) voidedNear(orderID string, at time.Time) bool {
	return slices.ContainsFunc(p.Voids, func(v Void) bool { return v.OrderID == orderID && v.At.Sub(at).Abs() < time.Hour })
}

// voidedLongAfter reports whether the void came too late to be what ended an item.
func (p *Purchase) voidedLongAfter(orderID string, end time.Time) bool {
	return slices.ContainsFunc(p.Voids, func(v Void) bool { return v.OrderID == orderID && v.At.Sub(end) > day })
}

// voidsMissingFrom lists the purchase's refunds that another state of it lacks.
func (p *Purchase) voidsMissingFrom(other *Purchase) []Void {
	return without(p.Voids, func(v Void) bool { return slices.ContainsFunc(other.Voids, v.sameRefund) })
}

// reversedSince lists the announced refunds that have been undone since an earlier state of the purchase.
func (p *Purchase) reversedSince(was *Purchase) []Void {
	if was.Answer == nil || (p.Restarts != was.Restarts && !p.rules().ordersShowPayments) {
		return nil
	}
	return was.voidsMissingFrom(p)
}

// wasReversed reports whether a refund is an old one, whose reversal is known.
func (p *Purchase) wasReversed(v Void) bool {
	return slices.ContainsFunc(p.Reversals, func(r Void) bool { return r.OrderID == v.OrderID && !v.At.After(r.At) })
}

// reverse undoes the refunds of an order up to the reversal's time, and reports whether the reversal is new.
func (p *Purchase) reverse(reversal Void) (isNew bool) {
	if p.wasReversed(reversal) {
		return false
	}
	p.Voids = without(p.Voids, func(v Void) bool { return v.sameRefund(reversal) && !v.At.After(reversal.At) })
	p.Reversals = keepLast(append(without(p.Reversals, reversal.sameRefund), reversal), keptOrderIDs)
	return true
}

// adoptRefund lets the answer decide about its own order. Only notifications tell of earlier orders.
func (p *Purchase) adoptRefund(item Item) {
	p.Voids = without(p.Voids, func(v Void) bool { return v.OrderID != item.OrderID && p.wasReversed(v) })
	switch i := slices.IndexFunc(p.Voids, Void{OrderID: item.OrderID}.sameRefund); {
	case item.Refund != Void{} && i >= 0:
		p.Voids[i] = item.Refund
	case item.Refund != Void{}:
		p.Voids = append(p.Voids, item.Refund)
	case i >= 0 && p.Kind == KindSubscription && p.rules().fetched && p.State != StateRevoked && p.FetchedAt.Sub(p.Voids[i].At) < day:
		// The answer may lag behind the refund, and after a new order no later answer would show it.
	case i >= 0:
		p.reverse(Void{OrderID: item.OrderID, At: latest(p.FetchedAt, p.Voids[i].At)})
		p.Voids = without(p.Voids, Void{OrderID: item.OrderID}.sameRefund)
		if p.nextVoidRecheck().IsZero() && p.rules().fetched {
			// The answer may only lag behind the refund.
			p.VoidHeardAt = p.FetchedAt
		}
	}
}

// refundedShare is how much of a one-time purchase's price was returned, out of WholeShare.
func (p *Purchase) refundedShare() (share int64) {
	for _, v := range p.Voids {
		share = max(share, cmp.Or(v.Share, WholeShare))
	}
	return share
}

// partlyRefunded reports whether a share of a one-time purchase's price is still paid after its refund.
func (p *Purchase) partlyRefunded() bool {
	return p.Kind == KindOneTime && len(p.Voids) > 0 && p.refundedShare() < WholeShare
}

// recordRefunds keeps as voids the refunds that only the answer shows, so that
// no later answer can undo them.
func (p *Purchase) recordRefunds() {
	if p.rules().reversesRefunds {
		p.adoptRefund(p.Answer.only())
		return
	}
	shown := p.Answer.Status == StatusExpired && (p.RevocationNoted || (p.Kind == KindOneTime && !p.PaidAt.IsZero()))
	known := p.voided(p.OrderID) || (p.fullyVoided() && (p.Kind == KindOneTime || p.OrderID == ""))
	if shown && !known {
		p.addVoid(Void{OrderID: p.OrderID, At: p.FetchedAt})
	}
	if shown || p.nextVoidRecheck().IsZero() {
		p.RevocationNoted = false
	}
}

// countRefundedUnits takes the larger of two counts, as Play's list and its
// answer each can lag behind the other.
func (p *Purchase) countRefundedUnits() {
	if p.Answer == nil || p.Kind != KindOneTime {
		return
	}
	var bought, answered, listed int64
	for _, item := range p.Answer.Items {
		bought += item.Quantity
		answered += item.refunded()
	}
	for _, v := range p.Voids {
		listed += v.Quantity
	}
	if p.fullyVoided() {
		listed = bought
	}
	if p.rules().reversesRefunds {
		p.RefundedUnits = 0
	}
	p.RefundedUnits = min(max(p.RefundedUnits, answered, listed), bought)
}

// refunded reads a missing refundable quantity as no refund: the refund of the
// last unit comes as a full void.
func (i Item) refunded() int64 {
	if i.Refundable == 0 {
		return 0
	}
	return max(i.Quantity-i.Refundable, 0)
}

// unitsHeld is how many units of a one-time item are still paid for.
func (p *Purchase) unitsHeld(item Item) int64 {
	switch {
	case p.fullyVoided():
		return 0
	case len(p.Answer.Items) == 1:
		return item.Quantity - p.RefundedUnits
	}
	// Play's list does not say which of several products a partial refund was for.
	return item.Quantity - item.refunded()
}

func (p *Purchase) nextVoidRecheck() time.Time {
	for _, wait := range voidRechecks {
		if at := p.VoidHeardAt.Add(wait); !p.VoidHeardAt.IsZero() && at.After(p.FetchedAt) {
			return at
		}
	}
	return time.Time{}
}
