package billing

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

const (
	// A store's orders can lag behind a refund, so a refunded order is read again after this long.
	refundRecheck = day
	// maxRenewals bounds the ids that one order id makes us enumerate.
	maxRenewals = 2000
)

// Recording is the work that is left to record a purchase's payments. The commit that learns of an order
// or a refund notes it here, and the sweep reads the amounts later.
type Recording struct {
	// Turn counts the changes to that work, so that an answer that predates one is discarded. It is 0 until recording begins.
	Turn  int64     `json:"turn,omitzero"`
	DueAt time.Time `json:"due_at,omitzero"`
	// Orders holds the ids to read from the store, and Reported what a seller said instead.
	Orders   []string    `json:"orders,omitzero"`
	Reported []Statement `json:"reported,omitzero"`
	// Next is a renewal's id that may exist, of a subscription that is no longer fetched.
	Next string `json:"next,omitzero"`
	// Recheck holds the orders to read once more at RecheckAt.
	Recheck   []string  `json:"recheck,omitzero"`
	RecheckAt time.Time `json:"recheck_at,omitzero"`
	// FailingSince is when the work first could not be done, and Problem is why it last could not.
	FailingSince time.Time `json:"failing_since,omitzero"`
	Problem      string    `json:"problem,omitzero"`

	// Payments up to QuietUntil are history from an import or an earlier release, and emit no event.
	QuietUntil time.Time `json:"quiet_until,omitzero"`
	// ReadThrough is the time of the latest order that was read.
	ReadThrough time.Time `json:"read_through,omitzero"`
	// Tenure follows the purchase to its next owner, who is no new customer.
	Tenure Tenure `json:"tenure,omitzero"`

	// An erased purchase names its app here while it has work, and keeps a hash of its latest order id.
	App       string `json:"app,omitzero"`
	LastOrder string `json:"last_order,omitzero"`
}

func (r *Recording) app(p *Purchase) string { return cmp.Or(p.Package, r.App) }

// Begun reports whether the purchase's payments are recorded as they happen.
func (r *Recording) Begun() bool { return r.Turn > 0 }

func (r *Recording) hasWork() bool { return len(r.Orders)+len(r.Reported) > 0 || r.Next != "" }

// EarnsRevenue reports whether real money may have been paid for the purchase.
func (p *Purchase) EarnsRevenue() bool { return p.Answer.earnsRevenue() && !p.abandoned() }

func (a *Answer) earnsRevenue() bool { return a.wasPaid() && !a.Test && !a.FamilyShared }

// renewalID is the inverse of SplitOrderID.
func renewalID(first string, renewal int) string {
	if renewal < 0 {
		return first
	}
	return first + ".." + strconv.Itoa(renewal)
}

// NextOrderID is the id that Play gives the renewal after an order.
func NextOrderID(id string) string {
	first, renewal := SplitOrderID(id)
	return renewalID(first, renewal+1)
}

// ordersBeyond lists the orders that are not among known ones, with the renewals that their ids show to have come between.
func (o Origin) ordersBeyond(ids, known []string) (orders []string) {
	if !stores[o].numbersRenewals {
		return without(ids, func(id string) bool { return id == "" || slices.Contains(known, id) })
	}
	for _, id := range ids {
		first, renewal := SplitOrderID(id)
		from := max(-1, renewal-maxRenewals)
		for _, old := range known {
			if oldFirst, oldRenewal := SplitOrderID(old); oldFirst == first {
				from = max(from, oldRenewal+1)
			}
		}
		for n := 0; id != "" && n <= renewal-from; n++ {
			orders = append(orders, renewalID(first, from+n))
		}
	}
	return sortedSet(orders)
}

// unseenRenewal is the id of a renewal that may have happened after the last fetch that the purchase will get.
func (p *Purchase) unseenRenewal() string {
	over := p.ReplacedBy != "" || p.Gone
	if !over || !p.rules().numbersRenewals || p.Kind != KindSubscription || !p.EarnsRevenue() || p.Answer.Status == StatusExpired || p.OrderID == "" {
		return ""
	}
	id := p.OrderID
	for p.ReachedOrder(id) {
		id = NextOrderID(id)
	}
	return id
}

// refundedSince lists the orders whose refunds may have changed since an earlier state of the purchase.
func (p *Purchase) refundedSince(was *Purchase) (orders []string) {
	for _, lists := range [][2][]Void{{p.Voids, was.Voids}, {p.Reversals, was.Reversals}, {p.RefundedOrders, was.RefundedOrders}} {
		for _, v := range lists[0] {
			if !slices.Contains(lists[1], v) {
				orders = append(orders, cmp.Or(v.OrderID, p.OrderID))
			}
		}
	}
	// A second refund of an order need not add a void.
	if p.RefundedUnits != was.RefundedUnits || !p.VoidHeardAt.Equal(was.VoidHeardAt) {
		for _, item := range p.Answer.Items {
			orders = append(orders, item.OrderID)
		}
	}
	return without(sortedSet(orders), func(id string) bool { return id == "" })
}

// noteWork makes the recording due. Was is the purchase before this change.
func (r *Recording) noteWork(was *Purchase, now time.Time) {
	if !r.Begun() && was.Answer != nil {
		r.QuietUntil = was.FetchedAt
	}
	r.Turn++
	r.DueAt = now
}

// planRecording notes the orders and refunds that a change has brought to light. An import's are left to the backfill.
func (p *Purchase) planRecording(was *Purchase, operated []string, importing bool, now time.Time) {
	r := &p.Recording
	if !p.EarnsRevenue() || (!r.Begun() && (importing || (p.Imported && was.Answer == nil))) {
		return
	}
	if !p.rules().fetched {
		p.planReportedRefunds(was, now)
		return
	}
	var known []string
	if was.EarnsRevenue() {
		known = was.OrderIDs
	}
	orders, refunded, next := p.Origin().ordersBeyond(p.OrderIDs, known), union(p.refundedSince(was), operated), p.unseenRenewal()
	if was.unseenRenewal() != "" {
		next = ""
	}
	if len(orders)+len(refunded) == 0 && next == "" {
		return
	}
	if !r.Begun() {
		orders = p.allOrders()
	}
	r.noteWork(was, now)
	r.Orders, r.Next = union(r.Orders, append(orders, refunded...)), cmp.Or(r.Next, next)
	r.planRecheck(refunded, now)
}

func (r *Recording) planRecheck(refunded []string, now time.Time) {
	if len(refunded) > 0 {
		r.Recheck, r.RecheckAt = union(r.Recheck, refunded), now.Add(refundRecheck)
	}
}

func (p *Purchase) allOrders() []string {
	return union(p.Origin().ordersBeyond(p.OrderIDs, nil), p.refundedSince(&Purchase{}))
}

// statement is what a seller's payment says, with the refund that the purchase holds for it.
func (p *Purchase) statement(payment Payment, terms *Terms) Statement {
	line := OrderLine{ProductID: terms.ProductID, Kind: KindSubscription, Micros: payment.Amount.Micros, PeriodEnd: terms.ExpiresAt}
	s := Statement{OrderID: payment.ID, At: payment.At, Amounts: Amounts{Paid: payment.Amount}, Lines: []OrderLine{line}}
	s.Refunds = p.refundsOf(&s)
	return s
}

func (p *Purchase) refundsOf(s *Statement) []OrderRefund {
	if i := slices.IndexFunc(p.Voids, func(v Void) bool { return v.OrderID == s.OrderID }); i >= 0 {
		return []OrderRefund{p.Voids[i].Refund(s.Paid)}
	}
	return nil
}

// reportedStatements describes the payments that a seller's subscription keeps. Only the next payment tells when an old period ended.
func (p *Purchase) reportedStatements() (statements []Statement) {
	for i, payment := range p.Reported.Payments {
		terms := p.Reported.Terms
		if i+1 < len(p.Reported.Payments) {
			terms.ExpiresAt = p.Reported.Payments[i+1].At
		}
		statements = append(statements, p.statement(payment, &terms))
	}
	return statements
}

// planReportedPayment notes the new payment in a seller's report.
func (p *Purchase) planReportedPayment(was *Purchase, seller string, payment Payment, terms *Terms, now time.Time) {
	r := &p.Recording
	if terms.Test || payment.Amount.Micros <= 0 {
		return
	}
	r.noteWork(was, now)
	// The seller has only now told of the payment, however old it is.
	if !payment.At.After(r.QuietUntil) {
		r.QuietUntil = payment.At.Add(-time.Microsecond)
	}
	r.App, r.Reported = seller, append(slices.Clip(r.Reported), p.statement(payment, terms))
}

func (p *Purchase) planReportedRefunds(was *Purchase, now time.Time) {
	r := &p.Recording
	changed := append(without(p.Voids, func(v Void) bool { return slices.Contains(was.Voids, v) }), p.reversedSince(was)...)
	for _, s := range p.reportedStatements() {
		if !slices.ContainsFunc(changed, func(v Void) bool { return v.OrderID == s.OrderID }) {
			continue
		}
		r.noteWork(was, now)
		r.Reported = slices.Clone(r.Reported)
		if i := slices.IndexFunc(r.Reported, func(noted Statement) bool { return noted.OrderID == s.OrderID }); i >= 0 {
			r.Reported[i].Refunds = s.Refunds
		} else {
			r.Reported = append(r.Reported, s)
		}
	}
}

// erasedRecording gives up the orders that are still to be read, as their ids could wait through a long outage.
// A seller's payments need no reading, so they stay until the sweep has recorded them.
func (p *Purchase) erasedRecording() Recording {
	r := &p.Recording
	if !r.Begun() {
		return Recording{}
	}
	kept := Recording{Turn: r.Turn + 1, QuietUntil: r.QuietUntil, Tenure: r.Tenure}
	if !r.hasWork() {
		kept.LastOrder = hash(p.OrderID)
	}
	if len(r.Reported) > 0 {
		kept.Reported, kept.App, kept.DueAt = r.Reported, r.App, r.DueAt
	}
	return kept
}

// planErasedRecording notes what a notification shows of an erased purchase, as its money still counts. The answer may be nil.
func (p *Purchase) planErasedRecording(trigger FetchTrigger, a *Answer, now time.Time) {
	r := &p.Recording
	if !r.Begun() {
		return
	}
	var orders []string
	for _, v := range []*Void{trigger.Void, trigger.Reversal} {
		if v != nil && v.OrderID != "" {
			orders = append(orders, v.OrderID)
		}
	}
	r.planRecheck(orders, now)
	if a.earnsRevenue() && !slices.ContainsFunc(a.Items, func(item Item) bool { return hash(item.OrderID) == r.LastOrder }) {
		for _, item := range a.Items {
			orders = append(orders, p.Origin().ordersBeyond([]string{item.OrderID}, nil)...)
		}
		r.LastOrder = hash(a.only().OrderID)
	}
	if len(orders) > 0 {
		r.noteWork(p, now)
		r.Orders, r.App = union(r.Orders, orders), cmp.Or(trigger.Package, r.App)
	}
}
