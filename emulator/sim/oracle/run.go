package oracle

import (
	"cmp"
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// silentGrace is how long Play may retry a payment while it shows the subscription as active.
const silentGrace = 3 * day

// run is a subscription through all its plan changes. Its tokens share one count of cycles.
type run struct {
	tokens []*purchase
	// reads holds, for each answer that the server took in, the time from the start of its handler to the commit.
	reads []period
	// reached is the latest cycle that a commit has seen.
	reached span
	uses    []use
	payouts []*payout
	// severed says that an erasure, or Play's denial of a token, may have cut the server's record of the run.
	severed bool
}

// join puts a new token into the run of the token that it replaces.
func (o *Oracle) join(p *purchase) {
	truth, _ := o.play.Truth(p.token)
	if truth.LinkedToken == "" {
		p.run = &run{}
		o.runs = append(o.runs, p.run)
	} else {
		p.replaces = o.purchase(truth.LinkedToken)
		p.run = p.replaces.run
	}
	p.run.tokens = append(p.run.tokens, p)
	p.aheadOfCatalog = o.appRollingOut(truth.Products[0])
}

// traced reports whether the server has read every token that the purchase replaces.
func (p *purchase) traced() bool {
	old := p.replaces
	return old == nil || (old.known != nil && old.known.paid() && old.traced())
}

// deniedUnread reports whether Play has only denied a replaced token, so that its successor had no count to continue.
func (p *purchase) deniedUnread() bool {
	return p.superseded && p.known == nil && !p.denials.from.IsZero()
}

// addMonths keeps the day of the month, or takes the last day of a shorter month.
func addMonths(t time.Time, months int) time.Time {
	later := t.AddDate(0, months, 0)
	if later.Day() != t.Day() {
		return later.AddDate(0, 0, -later.Day())
	}
	return later
}

// cycleAt is the start of the latest monthly cycle that has begun and is paid for. A free trial's is zero.
func cycleAt(start, paidUntil, now time.Time) time.Time {
	cycle := start
	for n := 1; !start.IsZero(); n++ {
		next := addMonths(start, n)
		if next.After(now) || paidUntil.Sub(next) <= day {
			break
		}
		cycle = next
	}
	return cycle
}

// countsFrom is where the server starts the cycles, which checkStart has judged. It is zero in a free trial.
func (p *purchase) countsFrom() time.Time {
	if start := p.doc.Map("cycles").Time("start"); !start.IsZero() {
		return start
	}
	return p.doc.Time("paid_at")
}

// paidUntil bounds the end of an item's paid time, as of the server's latest answer. Play's
// expiry includes grace, so the server can tell the two apart only by an answer from before the grace.
func (p *purchase) paidUntil(item lineItem) span {
	r, paid := p.known, span{item.ExpiryTime, item.ExpiryTime}
	for _, access := range r.truth.Access {
		if access.ProductID != item.ProductID || access.Basis != fakeplay.Grace || !access.Until.IsZero() {
			continue
		}
		paid = span{access.From, last(access.From.Add(day), r.at)}
		if slices.ContainsFunc(p.expiries, access.From.Truncate(time.Millisecond).Equal) {
			paid.atMost = access.From
		}
	}
	// Play's silent grace looks like a short deferral that is first seen after the old expiry.
	if moved, ok := p.movedLate[item.ExpiryTime]; ok {
		paid.atLeast = earlier(paid.atLeast, moved)
	}
	return paid
}

// openings lists the payments up to this token that start a count: the first, and each one after a hold, a pause or an end.
func (o *Oracle) openings(p *purchase) (payments []time.Time, awaited bool) {
	awaited = true
	if p.replaces != nil {
		payments, awaited = o.openings(p.replaces)
	}
	truth, _ := o.play.Truth(p.token)
	for _, h := range truth.Log {
		switch h.Kind {
		case fakeplay.HoldStarted, fakeplay.Paused, fakeplay.Expired, fakeplay.Revoked:
			awaited = true
		case fakeplay.Started, fakeplay.Renewed, fakeplay.TrialConverted:
			i := slices.IndexFunc(truth.Orders, func(order fakeplay.Order) bool { return order.At.Equal(h.At) && !freeTrial(order) })
			if awaited && i >= 0 {
				// If the paid item was revoked alone, an add-on's trial may be all that goes on.
				order := truth.Orders[i]
				hasTrial := slices.ContainsFunc(order.Lines, func(line fakeplay.OrderLine) bool { return line.Phase == fakeplay.FreeTrial })
				payments, awaited = append(payments, h.At), hasTrial && !order.VoidedAt.IsZero()
			}
		default:
		}
	}
	return payments, awaited
}

func freeTrial(order fakeplay.Order) bool { return order.Lines[0].Phase == fakeplay.FreeTrial }

// periodPaidAt is the start of the period that the run's payment at that time was for.
func (o *Oracle) periodPaidAt(r *run, payment time.Time) time.Time {
	for _, p := range r.tokens {
		truth, _ := o.play.Truth(p.token)
		if i := slices.IndexFunc(truth.Orders, func(order fakeplay.Order) bool { return order.At.Equal(payment) }); i >= 0 {
			return truth.Orders[i].Lines[0].From
		}
	}
	return payment
}

// window bounds the time of a payment, for a server that has only its own answers from Play.
func (r *run) window(payment time.Time) span {
	known := span{atMost: forever}
	for _, read := range r.reads {
		if read.until.Before(payment) {
			known.atLeast = last(known.atLeast, read.from)
		} else if read.from.After(payment) {
			known.atMost = first(known.atMost, read.until)
		}
	}
	return known
}

// checkStart judges the time from which the server counts cycles. Play's answer gives the time of a purchase, but not
// that of a later payment. The server may place such a payment anywhere between the answers before and after it.
func (o *Oracle) checkStart(p *purchase) {
	if p.known == nil || p.superseded || p.run.severed || !p.traced() || len(o.plans(p, o.now())) == 0 {
		return
	}
	payments, _ := o.openings(p)
	payments = slices.DeleteFunc(payments, func(at time.Time) bool { return at.After(p.known.at) })
	start := p.countsFrom()
	if start.IsZero() {
		if len(payments) > 0 && payments[0].Before(p.known.at) {
			o.fail(FullAllowance, "%s was paid for at %s, and counts no cycles", p.id, stamp(payments[0]))
		}
		return
	}
	bought, _ := o.play.Truth(p.run.tokens[0].token)
	for _, at := range slices.Backward(payments) {
		allowed := p.run.window(at)
		// A payment during grace is for a period that began earlier.
		allowed.atLeast = earlier(allowed.atLeast, o.periodPaidAt(p.run, at))
		if at.Equal(bought.PaidAt) {
			allowed = span{at, at}
		}
		if !start.Before(allowed.atLeast.Truncate(time.Millisecond)) && !start.After(allowed.atMost) {
			// Paid time that Play gives back after a hold comes with no payment, and continues the count.
			if start.Before(p.suspendedAt) && payments[len(payments)-1].After(p.suspendedAt) {
				o.fail(FullAllowance, "%s counts cycles from %s, though it was suspended at %s", p.id, stamp(start), stamp(p.suspendedAt))
			}
			return
		}
	}
	o.fail(NoExcessAllowance, "%s counts cycles from %s, when no payment started a count", p.id, stamp(start))
}

// noteReading keeps what the count of cycles needs from an answer.
func (p *purchase) noteReading(r *reading, now time.Time) {
	// The answer for a replaced token says nothing of its successor's payments, nor does an unpaid successor's of its predecessor's.
	replaced := r.state() == "EXPIRED" && p != p.run.tokens[len(p.run.tokens)-1]
	if !replaced && (r.paid() || p.replaces == nil) {
		p.run.reads = append(p.run.reads, period{r.askedAt, now})
	}
	for _, item := range r.LineItems {
		p.expiries = append(p.expiries, item.ExpiryTime)
		p.noteLateMove(item, now)
	}
	if state := r.state(); state == "ON_HOLD" || state == "PAUSED" {
		p.suspendedAt = r.at
	}
}

// noteLateMove notes an expiry that moved by no more than a silent grace, with no new order, after it had passed.
func (p *purchase) noteLateMove(item lineItem, now time.Time) {
	if p.known == nil {
		return
	}
	for _, was := range p.known.LineItems {
		from := cmp.Or(p.movedLate[was.ExpiryTime], was.ExpiryTime)
		moved := item.ExpiryTime.Sub(from)
		if was.LatestSuccessfulOrderID == item.LatestSuccessfulOrderID && !from.After(now) && moved > 0 && moved <= silentGrace {
			if p.movedLate == nil {
				p.movedLate = map[time.Time]time.Time{}
			}
			p.movedLate[item.ExpiryTime] = from
		}
	}
}
