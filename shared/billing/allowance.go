package billing

import (
	"maps"
	"slices"
	"time"
)

// A new run's rollover cycles count from its start if it is heard of within this time.
const newRunFor = acknowledgeWithin

// AllowanceView is the allowance that applies to a balance.
type AllowanceView struct {
	// Amount is what the current cycle gives. It is 0 without full access.
	Amount    int64 `json:"amount"`
	Remaining int64 `json:"remaining"`
	// RefillsAt is nil when no further cycle is paid for or expected.
	RefillsAt *time.Time `json:"refills_at"`
	Rollover  bool       `json:"rollover,omitzero"`
}

// HeldAllowance is an allowance as of the customer's last change.
type HeldAllowance struct {
	AllowanceView
	// Cycle names the cycle to which Remaining belongs.
	Cycle string `json:"cycle,omitzero"`
}

// expiring is the part of the balance that the next refill replaces.
func (a HeldAllowance) expiring() int64 {
	if a.Rollover {
		return 0
	}
	return a.Remaining
}

// permanent is the part of a balance that does not expire.
func (c *Customer) permanent(balance string) int64 {
	return c.Balances[balance] - c.Allowances[balance].expiring()
}

func (c *Customer) addToBalance(balance string, amount int64) (after int64) {
	c.Balances[balance] = min(max(c.Balances[balance]+amount, -maxBalance), maxBalance)
	return c.Balances[balance]
}

// movement is one change that allowances made to a balance. Source is nil for an expiry.
type movement struct {
	balance       string
	amount, after int64
	reason        Reason
	source        *Source
}

// at is the customer with their allowances as they stand at now. It does not change c.
func (c *Customer) at(now time.Time) *Customer {
	if !c.hasAllowances() {
		return c
	}
	current := c.clone()
	current.advanceAllowances(now)
	return current
}

func (c *Customer) hasAllowances() bool {
	for _, trial := range c.Trials {
		if len(trial.Allowances) > 0 {
			return true
		}
	}
	return len(c.Meters)+len(c.Allowances) > 0 || slices.ContainsFunc(c.Sources, func(s Source) bool { return len(s.Allowances) > 0 })
}

// PermanentBalances is the credits that do not expire, at now.
func (c *Customer) PermanentBalances(now time.Time) map[string]int64 {
	current, balances := c.at(now), map[string]int64{}
	for balance := range current.Balances {
		balances[balance] = current.permanent(balance)
	}
	return balances
}

// advanceAllowances brings the meters, allowances and balances to now, at a cost that does not depend
// on how many cycles have passed.
func (c *Customer) advanceAllowances(now time.Time) (moves []movement) {
	if !c.hasAllowances() {
		return nil
	}
	supplies, byBalance := c.supplies(now), map[string][]supply{}
	for balance := range c.Allowances {
		byBalance[balance] = nil
	}
	for _, u := range supplies {
		byBalance[u.balance] = append(byBalance[u.balance], u)
	}
	c.markIdleMeters(supplies)
	for _, balance := range slices.Sorted(maps.Keys(byBalance)) {
		moves = append(moves, c.advanceBalance(balance, byBalance[balance], now)...)
	}
	return moves
}

func (c *Customer) advanceBalance(balance string, supplies []supply, now time.Time) (moves []movement) {
	move := func(amount int64, reason Reason, source *Source) {
		if after := c.addToBalance(balance, amount); amount != 0 {
			moves = append(moves, movement{balance, amount, after, reason, source})
		}
	}
	var applying *supply
	var missed int64
	for i := range supplies {
		u := &supplies[i]
		if applying == nil && u.live {
			applying, missed = u, c.missedCredits(u)
		}
		if m := c.meter(u.run, balance); m != nil && u.live && u.lapsedAt(m.CycleStart, supplies[:i]) {
			m.releaseWithheld()
		}
		payout, reason := c.advanceMeter(u, u.coveredUntil(supplies[:i]), now)
		move(payout, reason, u.source)
	}
	was, is := c.Allowances[balance], c.allowanceOf(applying, now)
	switch {
	case applying == nil:
		move(-was.expiring(), ReasonAllowanceExpired, nil)
		if u := c.supplyOfCycle(supplies, was.Cycle); u != nil && u.source.State != StateRevoked && !u.refunded() {
			m, repaid := c.meter(u.run, balance), c.repayable(balance, was.expiring())
			m.Used += repaid
			move(repaid, ReasonAllowanceChanged, u.source)
		}
	case was.Cycle != is.Cycle && is.Remaining == is.Amount:
		move(-was.expiring(), ReasonAllowanceExpired, nil)
		move(c.repayable(balance, was.expiring()+missed), ReasonAllowanceChanged, applying.source)
		move(is.expiring(), ReasonAllowanceRefilled, applying.source)
	default:
		move(is.expiring()-was.expiring(), ReasonAllowanceChanged, applying.source)
	}
	if is.Rollover {
		is.Remaining = min(max(c.Balances[balance], 0), is.Amount)
	}
	if c.Allowances == nil {
		c.Allowances = map[string]HeldAllowance{}
	}
	c.Allowances[balance] = is
	if len(supplies) == 0 {
		delete(c.Allowances, balance)
	}
	return moves
}

// repayable is how many of the credits that just expired were kept from being spent by a debt.
// They repay it, or it would be charged again in every cycle.
func (c *Customer) repayable(balance string, expired int64) int64 {
	return min(max(-c.Balances[balance], 0), expired)
}

func (c *Customer) supplyOfCycle(supplies []supply, cycle string) *supply {
	for i := range supplies {
		if m := c.meter(supplies[i].run, supplies[i].balance); m != nil && m.cycle() == cycle {
			return &supplies[i]
		}
	}
	return nil
}

// missedCredits is the amount of the whole cycles that began and expired since the supply's meter last moved.
func (c *Customer) missedCredits(u *supply) int64 {
	m := c.meter(u.run, u.balance)
	if m == nil || m.Idle || m.Every != u.every || u.rollover {
		return 0
	}
	cycles := u.current - u.every.index(u.start, m.CycleStart) - 1
	return min(max(cycles, 0), maxBalance/max(u.amount, 1)) * u.amount
}

func (c *Customer) allowanceOf(u *supply, now time.Time) HeldAllowance {
	if u == nil {
		return HeldAllowance{}
	}
	m := c.meter(u.run, u.balance)
	refill, _ := u.refillsAt(now)
	return HeldAllowance{AllowanceView{u.amount, max(u.amount-m.Used, 0), finite(refill), u.rollover}, m.cycle()}
}

// advanceMeter moves a supply's meter to its current cycle, and returns what rollover adds to the
// permanent balance. A cycle that starts before coveredUntil adds nothing: a larger allowance applies.
func (c *Customer) advanceMeter(u *supply, coveredUntil, now time.Time) (payout int64, reason Reason) {
	m, start := c.meter(u.run, u.balance), u.cycleStart(u.current)
	switch {
	case !u.live && (m == nil || m.Idle || !u.owesCycles() || m.recounts(u)):
		return 0, ""
	case m == nil:
		m = c.addMeter(u, now)
	case u.isTrial():
		// A plan change may move a trial's start, and gives no second amount.
		start = m.CycleStart
	case m.recounts(u):
		m.CycleStart = start
	}
	first := u.every.index(u.start, m.CycleStart) + 1
	if m.Idle {
		first = u.current
	}
	m.Every, m.Idle = u.every, false

	var payouts []Payout
	switch {
	case start.After(m.CycleStart):
		if u.rollover {
			reason, payouts = ReasonAllowanceRefilled, u.payouts(max(first, u.every.lastBefore(u.start, coveredUntil)+1))
		}
		m.CycleStart, m.Used, m.Returned, m.Withheld, m.Forfeited = start, 0, 0, 0, 0
	case !u.live:
		return 0, ""
	case u.rollover && m.Used < u.amount && !u.refunded() && !start.Before(coveredUntil):
		reason, payouts = ReasonAllowanceChanged, []Payout{{OrderID: u.source.OrderID, Amount: u.amount - m.Used}}
	}
	if u.rollover {
		m.fill(u, start.Before(coveredUntil))
	}
	for _, p := range payouts {
		p.ProductID, p.Account = u.source.ProductID, c.Account
		m.addPayout(p)
		payout = min(payout+p.Amount, maxBalance)
	}
	return payout, reason
}

// fill counts a rollover cycle as used, and notes why a part of it was not paid out.
func (m *Meter) fill(u *supply, covered bool) {
	rest := max(u.amount-m.Used, 0)
	m.Used += rest
	switch {
	case covered:
		m.Withheld += rest
	case u.refunded():
		m.Forfeited += rest
	}
}

// recounts reports whether the catalog changed the length of the meter's cycle, which gives no refill.
func (m *Meter) recounts(u *supply) bool {
	return m.Every != u.every && m.Every != (Period{}) && !m.Idle && !m.CycleStart.Before(u.start)
}

// addMeter places a new meter just before the first cycle that is owed. Cycles from before
// the purchase was known, or from before the catalog had the allowance, are not owed.
func (c *Customer) addMeter(u *supply, now time.Time) *Meter {
	m := Meter{Run: u.run, Balance: u.balance, Every: u.every, CycleStart: u.cycleStart(u.current)}
	switch importedAt := u.source.Cycles.ImportedAt; {
	case u.rollover && !importedAt.Before(m.CycleStart):
		m.Used = u.amount
	case importedAt.IsZero() && now.Sub(u.start) < newRunFor:
		m.CycleStart = u.start.Add(-time.Microsecond)
	default:
		m.CycleStart = m.CycleStart.Add(-time.Microsecond)
	}
	c.Meters = append(c.Meters, m)
	return &c.Meters[len(c.Meters)-1]
}

// useAllowance counts expiring credits as spent, and returns the cycles and purchases that they count against. Every
// live source is charged, so that a smaller allowance is not fresh when a larger one ends.
func (c *Customer) useAllowance(balance string, amount int64, now time.Time) (cycles []string, purchases []PurchaseID) {
	if amount == 0 {
		return nil, nil
	}
	for _, u := range c.supplies(now) {
		if u.balance == balance && u.live && !u.rollover {
			m := c.meter(u.run, balance)
			m.Used = min(m.Used+amount, maxBalance)
			cycles = append(cycles, m.cycle())
			if u.source.Origin.IsStore() {
				purchases = append(purchases, u.source.PurchaseID)
			}
		}
	}
	held := c.Allowances[balance]
	held.Remaining -= amount
	c.Allowances[balance] = held
	return cycles, purchases
}

// nextRefill is the next instant at which a paid cycle begins, or zero.
func (c *Customer) nextRefill(now time.Time) (next time.Time) {
	if len(c.Allowances) == 0 {
		return next
	}
	for _, u := range c.supplies(now) {
		if at, paid := u.refillsAt(now); paid && u.live {
			next = earliest(next, at)
		}
	}
	return next
}
