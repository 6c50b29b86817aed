package billing

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// A refund can take back the rollover credits of this many orders, for this long.
	keptPayouts    = 60
	keepPayoutsFor = 366 * day
	// During a deploy, an instance whose catalog lacks a new allowance must not forget what that has given.
	keepUnofferedFor = time.Hour
)

// Meter is how much of one allowance has been used in its latest cycle. A run of
// plan changes shares one meter for each balance, and takes it along to a new owner.
type Meter struct {
	Run        string    `json:"run"`
	Balance    string    `json:"balance"`
	Every      Period    `json:"every,omitzero"`
	CycleStart time.Time `json:"cycle_start"`
	// Used is what was spent or, with rollover, moved to the permanent balance.
	Used int64 `json:"used,omitzero"`
	// Returned is what reversed spends have taken off Used.
	Returned int64 `json:"returned,omitzero"`
	// Withheld is the part of Used that was not paid out, because a larger allowance applied.
	Withheld int64 `json:"withheld,omitzero"`
	// Forfeited is the part of Used that was not paid out, because its order was already refunded.
	Forfeited int64 `json:"forfeited,omitzero"`
	// Idle says that the run's plan had no such allowance for a while, so missed cycles are not owed.
	Idle bool `json:"idle,omitzero"`
	// UnofferedSince is when the catalog was first seen to have no allowance for the balance.
	UnofferedSince time.Time `json:"unoffered_since,omitzero"`
	// Payouts is never changed in place.
	Payouts []Payout `json:"payouts,omitzero"`
}

// Payout is what one order's cycles have added to an account's permanent balance.
type Payout struct {
	OrderID   string    `json:"order_id,omitzero"`
	ProductID string    `json:"product_id"`
	Account   AccountID `json:"account_id"`
	Amount    int64     `json:"amount"`
}

// Debit is a payout that a refund took back.
type Debit struct {
	Payout
	Balance string `json:"balance"`
}

// cycle names the meter's latest cycle.
func (m *Meter) cycle() string { return fmt.Sprintf("%s@%d", m.Run, m.CycleStart.UnixMicro()) }

// activity adds up the cycle's spends, which are Used plus Returned, and its reversals. For an expiring
// allowance it only grows, so it tells the newer of two copies of a meter.
func (m *Meter) activity() int64 { return m.Used + 2*m.Returned }

// belongsTo also holds for the meter of an add-on's own trial, whose name extends the run's.
func (m *Meter) belongsTo(run PurchaseID) bool { return strings.HasPrefix(m.Run, run.Ref()) }

func (m *Meter) addPayout(payout Payout) {
	payouts := slices.Clone(m.Payouts)
	if n := len(payouts) - 1; n >= 0 && payouts[n].OrderID == payout.OrderID && payouts[n].Account == payout.Account {
		payouts[n].Amount = min(payouts[n].Amount+payout.Amount, maxBalance)
	} else {
		payouts = append(payouts, payout)
	}
	m.Payouts = keepLast(payouts, keptPayouts)
}

func (m *Meter) releaseWithheld() { m.Used, m.Withheld = max(m.Used-m.Withheld, 0), 0 }

func (m *Meter) releaseForfeited() { m.Used, m.Forfeited = max(m.Used-m.Forfeited, 0), 0 }

// withPayee gives copies of meters in which one account's payouts are another's.
func withPayee(meters []Meter, from, to AccountID) []Meter {
	meters = slices.Clone(meters)
	for i := range meters {
		meters[i].Payouts = slices.Clone(meters[i].Payouts)
		for j := range meters[i].Payouts {
			if payout := &meters[i].Payouts[j]; payout.Account == from {
				payout.Account = to
			}
		}
	}
	return meters
}

func (c *Customer) meter(run, balance string) *Meter {
	if i := slices.IndexFunc(c.Meters, func(m Meter) bool { return m.Run == run && m.Balance == balance }); i >= 0 {
		return &c.Meters[i]
	}
	return nil
}

func (c *Customer) metersOf(run PurchaseID) []Meter {
	return without(c.Meters, func(m Meter) bool { return !m.belongsTo(run) })
}

// adoptMeters takes the usage that came with a purchase or a trial, unless the customer's own copy is newer.
func (c *Customer) adoptMeters(meters []Meter) {
	for _, m := range meters {
		switch own := c.meter(m.Run, m.Balance); {
		case own == nil:
			c.Meters = append(c.Meters, m)
		case m.CycleStart.After(own.CycleStart), m.CycleStart.Equal(own.CycleStart) && m.activity() >= own.activity():
			*own = m
		}
	}
}

// releaseWithheld lets smaller allowances pay their current cycle, after a refund of the one that may have applied instead.
func (c *Customer) releaseWithheld(balance string) {
	for i := range c.Meters {
		if m := &c.Meters[i]; m.Balance == balance {
			m.releaseWithheld()
		}
	}
}

// markIdleMeters marks each meter whose run has gone, or has moved on to a plan without the allowance.
func (c *Customer) markIdleMeters(supplies []supply) {
	for i := range c.Meters {
		m := &c.Meters[i]
		runs := slices.ContainsFunc(c.Sources, func(s Source) bool { return s.Origin.IsStore() && s.State.running() && s.run().Ref() == m.Run })
		m.Idle = m.Idle || !slices.ContainsFunc(supplies, func(u supply) bool {
			return u.run == m.Run && u.balance == m.Balance && (!runs || u.source.State.running())
		})
	}
}

// pruneMeters drops the meters that neither a source nor a refund can need.
func (c *Customer) pruneMeters(cat *Catalog, now time.Time) {
	if len(c.Meters) == 0 {
		return
	}
	sources, offered := c.allSources(), cat.allowanceBalances()
	for i := range c.Meters {
		if m := &c.Meters[i]; !m.Idle || slices.Contains(offered, m.Balance) {
			m.UnofferedSince = time.Time{}
		} else if m.UnofferedSince.IsZero() {
			m.UnofferedSince = now
		}
	}
	c.Meters = without(c.Meters, func(m Meter) bool {
		if !m.Idle {
			return false
		}
		hasSource := slices.ContainsFunc(sources, func(s Source) bool { return s.Origin.IsStore() && m.belongsTo(s.run()) })
		refundable := len(m.Payouts) > 0 && now.Sub(m.CycleStart) < keepPayoutsFor
		return reached(m.droppedAt(), now) || (!hasSource && !refundable)
	})
}

// droppedAt is zero while the catalog offers the meter's balance.
func (m *Meter) droppedAt() time.Time {
	if m.UnofferedSince.IsZero() {
		return time.Time{}
	}
	return m.UnofferedSince.Add(keepUnofferedFor)
}
