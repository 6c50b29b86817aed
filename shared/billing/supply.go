package billing

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// supply is one source's allowance for one balance, at one instant.
type supply struct {
	source       *Source
	run, balance string
	amount       int64
	rollover     bool
	// every is zero for a trial, which has a single cycle.
	every Period
	start time.Time
	// current is the latest cycle that has begun and is paid for, and lastPaid the last that is paid for.
	current, lastPaid int64
	// live says that the source gives full access.
	live bool
}

func (s *Source) run() PurchaseID { return cmp.Or(s.Cycles.Run, s.PurchaseID) }

func (s *Source) paidUntil() time.Time {
	if s.State.Ended() {
		return earliest(s.ExpiresAt, s.Cycles.OverdueSince, s.EndedAt)
	}
	return earliest(s.ExpiresAt, s.Cycles.OverdueSince)
}

func trialRun(plan string) string { return "trial:" + plan }

func (s *Source) supply(balance string, now time.Time) supply {
	rule := s.Allowances[balance]
	u := supply{
		source: new(*s), run: s.run().Ref(), balance: balance, amount: rule.Trial, rollover: rule.Rollover,
		start: cmp.Or(s.TrialStartedAt, s.StartedAt), live: s.At(now).Access == AccessFull,
	}
	switch firstPayment := cmp.Or(s.Cycles.Start, s.PaidAt); {
	case s.Origin == OriginTrial:
		u.run = trialRun(s.Plan)
	case firstPayment.IsZero():
	case s.AddOnInTrial:
		u.run += "/" + s.ProductID
	default:
		u.amount, u.every, u.start = rule.Amount, rule.Every, firstPayment
		u.lastPaid = u.lastPaidBy(s.paidUntil())
		u.current = min(max(u.every.index(u.start, now), 0), u.lastPaid)
	}
	return u
}

// lastPaidBy is the last cycle that the paid time reaches far enough into. The first cycle is always paid for.
func (u *supply) lastPaidBy(paidUntil time.Time) int64 {
	return max(u.every.lastBefore(u.start, paidUntil.Add(-u.margin())), 0)
}

// margin is how far a period may reach into a cycle and not count for it.
func (u *supply) margin() time.Duration {
	if u.every == (Period{Days: 1}) {
		return day / 2
	}
	return day
}

func (u *supply) isTrial() bool { return u.every == Period{} }

func (u *supply) cycleStart(n int64) time.Time { return u.every.nth(u.start, n) }

// refillsAt is when the next cycle is expected, or zero. Paid says that it needs no further payment.
func (u *supply) refillsAt(now time.Time) (at time.Time, paid bool) {
	s := u.source
	switch next := u.cycleStart(u.current + 1); {
	case u.current < u.lastPaid:
		return next, true
	case s.WillRenew:
		return ifAfter(latest(next, s.paidUntil()), now), false
	}
	return time.Time{}, false
}

// owesCycles reports whether rollover cycles that were paid for still go to this
// customer. Those of a purchase that was replaced or moved away do not.
func (u *supply) owesCycles() bool {
	s := u.source
	return u.rollover && (!s.State.Ended() || s.State == StateRevoked || s.Reason == ReasonExpired)
}

// payouts divides the cycles from first to the current one among the orders that paid for them. Unseen
// renewals and the latest order share their cycles evenly. The latest order gives nothing if it was refunded.
func (u *supply) payouts(first int64) (payouts []Payout) {
	payUntil := func(orderID string, until int64) {
		if cycles := min(until, u.current+1) - first; cycles > 0 && u.amount > 0 {
			payouts = append(payouts, Payout{OrderID: orderID, Amount: min(cycles, maxBalance/u.amount) * u.amount})
			first += cycles
		}
	}
	base, renewal := SplitOrderID(u.source.OrderID)
	unseen := u.source.Cycles.Unseen
	if count := min(unseen.Count, int64(renewal), keptPayouts); count > 0 {
		var from int64
		if unseen.Since.After(u.start) {
			from = u.lastPaidBy(unseen.Since) + 1
		}
		for i := range count {
			payUntil(fmt.Sprintf("%s..%d", base, int64(renewal)-count+i), from+(u.lastPaid+1-from)*(i+1)/(count+1))
		}
	}
	if !u.refunded() {
		payUntil(u.source.OrderID, u.current+1)
	}
	return payouts
}

func (u *supply) refunded() bool { return u.source.OrderRefunded || u.source.State == StateRevoked }

func (u *supply) overdue() bool { return !u.source.Cycles.OverdueSince.IsZero() }

// supplies lists the allowances by balance. Within a balance the largest amount comes first, and of
// equal ones the oldest, so that two sources never take turns to refill. A run has at most one live supply.
func (c *Customer) supplies(now time.Time) []supply {
	var all, supplies []supply
	for _, s := range c.allSources() {
		// During a hold, the main item may be one that a deferred change has yet to begin.
		neverRan := s.Kind == KindSubscription && s.ExpiresAt.IsZero()
		if s.State == StatePending || neverRan || s.Cycles.Undecided {
			continue
		}
		for balance := range s.Allowances {
			all = append(all, s.supply(balance, now))
		}
	}
	slices.SortStableFunc(all, func(a, b supply) int {
		return cmp.Or(cmp.Compare(a.balance, b.balance), cmp.Compare(b.amount, a.amount), a.start.Compare(b.start), cmp.Compare(a.run, b.run))
	})
	for _, u := range all {
		if !slices.ContainsFunc(supplies, func(larger supply) bool { return larger.live && larger.run == u.run && larger.balance == u.balance }) {
			supplies = append(supplies, u)
		}
	}
	return supplies
}

// coveredUntil is how long another run's larger allowance applies in place of this one.
func (u *supply) coveredUntil(larger []supply) (until time.Time) {
	for _, other := range larger {
		if other.run != u.run && !other.refunded() {
			end := other.source.fullUntil()
			// The last moments of a larger allowance must not cost a whole cycle.
			switch {
			case other.overdue() && !end.IsZero():
				end = earliest(end, other.source.paidUntil()).Add(-u.margin())
			case !other.source.WillRenew:
				end = end.Add(-u.margin())
			}
			until = latest(until, end)
		}
	}
	return until
}

// lapsedAt reports whether the larger allowances have all stopped or are overdue, and were not paid for beyond a cycle's start.
// Such an allowance applied at that start only because its renewal was expected.
func (u *supply) lapsedAt(start time.Time, larger []supply) bool {
	others := without(larger, func(other supply) bool { return other.run == u.run })
	return len(others) > 0 && !slices.ContainsFunc(others, func(other supply) bool {
		return (other.live && !other.overdue()) || other.source.paidUntil().Sub(start) > u.margin()
	})
}
