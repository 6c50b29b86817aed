package billing

import (
	"cmp"
	"slices"
	"time"
)

// SignedOrder is the order in a proof that the store signed. It is zero for any other proof.
type SignedOrder struct {
	At time.Time `json:"at"`
	// Account is the account that the order names, if any.
	Account AccountID `json:"account_id,omitzero"`
}

// startedAgain reports whether the new answer shows a subscription that began again after the old answer's had ended.
func (p *Purchase) startedAgain(old *Answer) bool {
	if !p.rules().keepsToken || p.Kind != KindSubscription || !old.wasPaid() || old.CanceledBy == CanceledByReplacement {
		return false
	}
	was, item, ended := old.only(), p.Answer.only(), old.Status == StatusExpired
	switch {
	case !p.rules().ordersShowPayments:
		// A seller need not report the end of a subscription that was not to renew.
		ranOut := old.Status.grants() && !was.AutoRenews && reached(was.ExpiresAt, p.FetchedAt)
		return (ended || ranOut) && p.Answer.Status.grants() && item.ExpiresAt.After(was.ExpiresAt)
	case item.OrderID == was.OrderID || item.OrderedAt.Equal(was.OrderedAt):
		return false
	case p.ResubscribedAt.After(was.OrderedAt) && !p.ResubscribedAt.After(item.OrderedAt):
		return true
	case item.Bought:
		// An order for another product within the paid time is a plan change. The old answer may be from before the end.
		return ended || !item.OrderedAt.Before(was.ExpiresAt) || item.ProductID == was.ProductID || p.refundedBefore(was.OrderID, item.OrderedAt)
	case ended:
		// A subscription whose refund was reversed renews on its old date.
		return was.Refund == Void{} || !item.OrderedAt.Equal(was.ExpiresAt)
	}
	return p.Answer.StartedAt.After(was.ExpiresAt)
}

func (p *Purchase) refundedBefore(orderID string, at time.Time) bool {
	return slices.ContainsFunc(p.Voids, func(v Void) bool { return v.OrderID == orderID && !v.At.After(at) })
}

// missedRunStart is the time of a restart that was taken for a plan change, or zero.
// A notification has since told of the restart, or of a refund that had ended the order before it.
func (p *Purchase) missedRunStart() time.Time {
	item := p.Answer.only()
	if i := slices.Index(p.OrderIDs, item.OrderID); item.Bought && i > 0 && p.refundedBefore(p.OrderIDs[i-1], item.OrderedAt) {
		return ifAfter(item.OrderedAt, p.RunStart)
	}
	if p.ResubscribedAt.After(item.OrderedAt) {
		return time.Time{}
	}
	return ifAfter(p.ResubscribedAt, p.RunStart)
}

// beginRun forgets the history of the run that has ended.
func (p *Purchase) beginRun(old *Answer) {
	was, item := old.only(), p.Answer.only()
	p.RunStart = latest(p.provenRunStart(), was.OrderedAt.Add(time.Microsecond))
	start := cmp.Or(ifAfter(p.provenRunStart(), latest(was.OrderedAt, p.StartedAt)), item.OrderedAt)
	p.Restarts, p.Milestones, p.Cycles = p.Restarts+1, Milestones{StartedAt: earliest(start, p.FetchedAt)}, Cycles{}
	p.TrialID, p.PaymentFailing, p.TestCredits, p.TestCountedFor, p.VerifiedBy = "", false, "", nil, ""
	if !p.rules().ordersShowPayments {
		// Without an order id, the old run's refund would be taken for the new one's.
		p.Voids, p.TakenBack, p.Debits = nil, nil, nil
	}
}

// provenRunStart is the earliest time that the answer alone places in the current run.
func (p *Purchase) provenRunStart() time.Time {
	if item := p.Answer.only(); item.Bought {
		return item.OrderedAt
	}
	return p.Answer.StartedAt
}

// fromEarlierRun reports whether an order may have been placed by an earlier subscriber.
func (p *Purchase) fromEarlierRun(order SignedOrder) bool {
	if order.At.IsZero() {
		return false
	}
	// A run that began before the purchase was stored shows only in the account that it names.
	renamed := p.Answer.Account != order.Account && order.At.Before(p.Answer.only().OrderedAt)
	return renamed || order.At.Before(p.RunStart)
}

// predatesOwnersPurchase reports whether an order is older than a plan change that the owner has presented.
// That change may be a restart by another buyer, which only a notification can tell.
func (p *Purchase) predatesOwnersPurchase(order SignedOrder) bool {
	item := p.Answer.only()
	return item.Bought && !order.At.IsZero() && order.At.Before(item.OrderedAt) && !p.OwnerOrderAt.Before(item.OrderedAt)
}

// raiseRunStart takes the owner's order for the run's start if it is older than the stored purchase.
// Apple's start date ignores a lapse of under 60 days, so an order before it may be another run's.
func (p *Purchase) raiseRunStart(order SignedOrder) {
	if !order.At.After(p.CreatedAt) {
		p.RunStart = latest(p.RunStart, order.At)
	}
}

// stepsBack reports whether a fetch shows an order that a recent one has already followed. Stored,
// it would take away what was just paid for, and the next answer would count that payment again.
func (p *Purchase) stepsBack(f Fetch) bool {
	stored, item := p.Answer.only(), f.Answer.only()
	return p.rules().fetched && !item.OrderedAt.IsZero() && item.OrderedAt.Before(stored.OrderedAt) &&
		slices.Contains(p.OrderIDs, item.OrderID) && f.BeganAt.Sub(stored.OrderedAt) < day
}

// switchesEarly reports whether an answer shows a renewal to another product before the stored one's paid time
// is over. Apple charges up to a day ahead, and the fetch at the expiry applies the change.
func (p *Purchase) switchesEarly(a *Answer) bool {
	stored, item := p.Answer.only(), a.only()
	return p.rules().fetched && item.OrderedAt.After(p.FetchedAt) && !item.Bought && a.Status.grants() &&
		item.ProductID != stored.ProductID && stored.ExpiresAt.After(p.FetchedAt) && p.awaitsRenewal(stored)
}

// lagsBehind reports whether the answer should soon show an order that the store has signed.
func (p *Purchase) lagsBehind(orderedAt time.Time) bool {
	return orderedAt.After(p.Answer.only().OrderedAt) && p.FetchedAt.Sub(orderedAt) < day
}
