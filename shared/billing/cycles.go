package billing

import (
	"cmp"
	"time"
)

// One item never renews twice within this time, except for a tester. Play's shortest period is a week.
const leastRenewalGap = 5 * day

// Cycles says how a subscription's allowances are counted. Each field is set only
// where it differs from the usual case, so a purchase that lacks them all is valid.
type Cycles struct {
	// Run is the first purchase of the plan changes that led to this one. They share their usage.
	Run PurchaseID `json:"run,omitzero"`
	// Start is where the count begins, if not at this purchase's first payment.
	Start time.Time `json:"start,omitzero"`
	// OverdueSince is the end of the paid time, while the store has moved the expiry past it without a payment.
	OverdueSince time.Time `json:"overdue_since,omitzero"`
	// Unseen is the renewals before the latest order that no answer showed.
	Unseen UnseenRenewals `json:"unseen,omitzero"`
	// Interrupted says that the next payment starts the count again.
	Interrupted bool `json:"interrupted,omitzero"`
	// ImportedAt is when the purchase was imported, or last seen in shadow mode. An earlier backend paid out the rollover cycle of that time.
	ImportedAt time.Time `json:"imported_at,omitzero"`
	// Undecided holds the allowances back until the predecessor has been fetched.
	Undecided bool `json:"undecided,omitzero"`
	// Awaited says that the successor's Undecided depends on this purchase.
	Awaited bool `json:"awaited,omitzero"`
}

// UnseenRenewals is a number of consecutive renewals, and when the first was due.
type UnseenRenewals struct {
	Count int64     `json:"count"`
	Since time.Time `json:"since"`
}

func (p *Purchase) run() PurchaseID { return cmp.Or(p.Cycles.Run, p.ID) }

// recordCycles notes what a new answer means for the count. Paid says that the answer showed a payment.
func (p *Purchase) recordCycles(old *Answer, paid bool) {
	if paid {
		p.Cycles.Unseen = p.unseenRenewals(old)
	}
	p.recordRestart(old, paid)
	p.Cycles.OverdueSince = p.overdueSince(old, paid)
}

// unseenRenewals counts the gap in the order numbers. An add-on's own payment takes a number too.
func (p *Purchase) unseenRenewals(old *Answer) UnseenRenewals {
	was := old.item(p.ProductID)
	knownFirst, known := SplitOrderID(was.OrderID)
	first, renewal := SplitOrderID(p.MainItem().OrderID)
	if old == nil || first != knownFirst {
		return UnseenRenewals{}
	}
	for _, item := range old.Items {
		if base, n := SplitOrderID(item.OrderID); base == first && n < renewal {
			known = max(known, n)
		}
	}
	unseen := UnseenRenewals{int64(renewal - known - 1), earliest(p.Cycles.OverdueSince, was.ExpiresAt)}
	if !p.Answer.Test {
		unseen.Count = min(unseen.Count, int64(p.FetchedAt.Sub(unseen.Since)/leastRenewalGap))
	}
	if unseen.Count < 1 {
		return UnseenRenewals{}
	}
	return unseen
}

// recordRestart starts the count again at a payment that follows a hold, a pause or a lapse.
func (p *Purchase) recordRestart(old *Answer, paid bool) {
	cycles := &p.Cycles
	switch orderedAt := p.MainItem().OrderedAt; {
	case old == nil && paid && reached(orderedAt, p.FetchedAt) && len(p.Meters) == 0:
		// The store names the start of the period, which a trial or a lapse may have moved.
		cycles.Start, cycles.Interrupted = orderedAt, false
	case old == nil && cycles.Interrupted && p.Answer.Status == StatusActive:
		// The purchase was erased while interrupted, so the time of the payment is unknown.
		cycles.Start, cycles.Interrupted = p.FetchedAt, false
	case old != nil && paid && (cycles.Interrupted || old.Status.interrupted() || old.Status == StatusExpired):
		// An older document lacks Interrupted, but its answer shows the same.
		cycles.Start, cycles.Interrupted = p.LastPaidAt, false
	}
	cycles.Interrupted = cycles.Interrupted || p.Answer.Status.interrupted()
}

// overdueSince is the end of the paid time if the new answer's expiry may lie past it, and otherwise zero.
func (p *Purchase) overdueSince(old *Answer, paid bool) time.Time {
	paidUntil, expiry := p.Cycles.OverdueSince, p.MainItem().ExpiresAt
	switch {
	case old == nil:
	case paid:
		paidUntil = time.Time{}
	case old.Status != StatusInGrace:
		// After a deferred change, the old answer has an expiry only for the previous main item.
		paidUntil = cmp.Or(paidUntil, old.item(p.ProductID).ExpiresAt, p.ExpiresAt)
	}
	switch {
	case !paid && p.wasHeld(old) && p.Answer.Status == StatusCanceled && expiry.After(p.FetchedAt):
		// An add-on's failed payment had suspended this item too, and Play has given its paid time back.
		return expiry
	case p.PaymentFailing:
		return cmp.Or(paidUntil, earliest(expiry, p.FetchedAt))
	case p.inSilentGrace(paidUntil, expiry):
		return paidUntil
	case p.Answer.CanceledBy == CanceledBySystem && expiry.After(paidUntil):
		// A grace period passed between two fetches.
		return paidUntil
	}
	return time.Time{}
}

// wasHeld reports whether the old answer showed a hold, or a cancellation during one.
func (p *Purchase) wasHeld(old *Answer) bool {
	if old == nil {
		return false
	}
	return old.Status == StatusOnHold || (p.Cycles.Interrupted && old.Status == StatusCanceled && reached(old.item(p.ProductID).ExpiresAt, p.FetchedAt))
}

// continuesCycles reports whether the purchase took over from a subscription that was still running.
func (p *Purchase) continuesCycles(previous *Purchase) bool {
	if !previous.Answer.wasPaid() || previous.Cycles.Interrupted {
		return false
	}
	main := previous.MainItem()
	return previous.Answer.CanceledBy == CanceledByReplacement || previous.awaitsRenewal(main) ||
		!main.ExpiresAt.Before(cmp.Or(p.Answer.StartedAt, p.FetchedAt))
}

// cyclesUnknown reports whether a fetch that is still owed may change how the purchase's successor counts.
func (p *Purchase) cyclesUnknown() bool {
	return p.Cycles.Undecided || (!p.Answer.wasPaid() && !p.FetchOwed.At.IsZero() && p.RefusedSince.IsZero())
}

func (p *Purchase) hasAllowance(cat *Catalog) bool {
	return p.hasProduct(cat, func(product Product) bool { return len(product.allAllowances()) > 0 })
}
