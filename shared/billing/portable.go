package billing

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"time"
)

// Limits on an imported Portable, which keep sums and products from overflowing.
const (
	maxPortableUnits   = 1000
	maxPortableSeconds = 1 << 40
)

// Portable is what an export keeps of a purchase because the store cannot tell it again. Without it, an import
// would refill an allowance, forget which credits a refund takes back, and move a pass in its queue.
type Portable struct {
	Run    PurchaseID `json:"run,omitzero"`
	Start  time.Time  `json:"start,omitzero"`
	Meters []Meter    `json:"meters,omitzero"`
	// Held lists the balances of those meters in which the owner has permanent credits, or a debt.
	Held []string `json:"held,omitzero"`

	Bonuses []Credit `json:"bonuses,omitzero"`
	// Credits is what a consumable gave, in a store that can reverse a refund.
	Credits     []Credit        `json:"credits,omitzero"`
	TestCredits TestCredits     `json:"test_credits,omitzero"`
	Report      *PortableReport `json:"report,omitzero"`

	Passes    []PassLength         `json:"passes,omitzero"`
	NotBefore map[string]time.Time `json:"not_before,omitzero"`
	Moved     PassMove             `json:"moved,omitzero"`
}

// Portable is nil for a purchase of which the store tells everything.
func (p *Purchase) Portable(owner *Customer, cat *Catalog, now time.Time) *Portable {
	if p.Answer == nil {
		return nil
	}
	place := owner.passPlace(p.ID, now)
	portable := Portable{
		Bonuses: without(p.Credits, func(c Credit) bool { return !c.Bonus }),
		Passes:  p.Passes, NotBefore: place.NotBefore, Moved: place.Moved, TestCredits: p.TestCredits, Report: p.portableReport(),
	}
	if p.rules().reversesRefunds {
		portable.Credits = without(p.Credits, func(c Credit) bool { return c.Bonus })
	}
	if !p.hasAllowance(cat) {
		if len(portable.Bonuses)+len(portable.Credits)+len(portable.Passes) == 0 && portable.TestCredits == "" && portable.Report == nil {
			return nil
		}
		return &portable
	}
	current := owner.at(now)
	portable.Run, portable.Start, portable.Meters = p.Cycles.Run, cmp.Or(p.Cycles.Start, p.PaidAt), current.metersOf(p.run())
	portable.Held = without(p.refilledBalances(cat), func(balance string) bool { return current.permanent(balance) == 0 })
	return &portable
}

func (p *Purchase) refilledBalances(cat *Catalog) (balances []string) {
	for _, s := range p.sources(cat) {
		balances = slices.AppendSeq(balances, maps.Keys(s.Allowances))
	}
	return sortedSet(balances)
}

// passPlace is a purchase's pass, with the time that it has waited for passes that have ended.
func (c *Customer) passPlace(id PurchaseID, now time.Time) Pass {
	queue := c.clone().passQueue()
	for i, s := range queue {
		if s.PurchaseID == id {
			return s.Pass
		}
		if reached(s.ExpiresAt, now) {
			keepPlace(s, queue[i+1:], now)
		}
	}
	return Pass{}
}

// Valid reports whether every number is one that an export can hold.
func (p *Portable) Valid() bool {
	outside := func(n, limit int64) bool { return n < 0 || n > limit }
	badPayout := func(payout Payout) bool { return payout.Account == "" || outside(payout.Amount, maxBalance) }
	badMeter := func(m Meter) bool {
		return outside(m.Used, maxBalance) || outside(m.Returned, maxBalance) || outside(m.Withheld, maxBalance) ||
			outside(m.Forfeited, maxBalance) || slices.ContainsFunc(m.Payouts, badPayout)
	}
	badCredit := func(c Credit) bool {
		return c.Account == "" || outside(c.Units, maxPortableUnits) || outside(c.RefundedShare, WholeShare) ||
			slices.ContainsFunc(slices.Collect(maps.Values(c.PerUnit)), func(n int64) bool { return outside(n, MaxAmount) })
	}
	badBonus := func(c Credit) bool { return !c.Bonus || badCredit(c) }
	badPass := func(pass PassLength) bool { return pass.Seconds == 0 || outside(pass.Seconds, maxPortableSeconds) }
	return !slices.ContainsFunc(p.Meters, badMeter) && !slices.ContainsFunc(p.Bonuses, badBonus) && !slices.ContainsFunc(p.Passes, badPass) &&
		!slices.ContainsFunc(p.Credits, badCredit) && (p.Report == nil || p.Report.valid()) &&
		!slices.ContainsFunc(slices.Collect(maps.Values(p.Moved.Given)), func(given time.Duration) bool { return given < 0 }) &&
		slices.Contains([]TestCredits{"", TestCreditsGiven, TestCreditsRefused}, p.TestCredits)
}

// ImportExported follows Observe for a row of an export, whose portable part may be nil.
// It changes nothing if the user's claim was refused.
func (c *Change) ImportExported(user Caller, id PurchaseID, portable *Portable) {
	p, owner := c.purchase(id), c.endOfChain(user.Account())
	if p.Answer == nil || p.Owner != owner.Account || !p.Imported {
		return
	}
	awaited := p.refilledBalances(c.catalog)
	if portable != nil {
		awaited = portable.Held
	}
	owner.AwaitedBalances = union(owner.AwaitedBalances, without(awaited, func(balance string) bool { return owner.permanent(balance) != 0 }))
	if portable == nil {
		return
	}
	if !portable.Start.IsZero() {
		p.Cycles.Run, p.Cycles.Start, p.Cycles.Undecided = portable.Run, portable.Start, false
	}
	owner.adoptMeters(portable.Meters)
	edit := c.purchases[id]
	if len(p.Credits) == 0 {
		// The exported balances include these credits already.
		p.Credits, edit.paid = slices.Concat(portable.Bonuses, portable.Credits), slices.Concat(portable.Bonuses, portable.Credits)
	}
	if p.TestCredits == "" {
		if p.TestCredits = portable.TestCredits; p.TestCredits == TestCreditsGiven {
			p.giveTestCredits(owner)
		}
	}
	if len(p.Passes) == 0 {
		p.Passes, edit.place = portable.Passes, Pass{NotBefore: portable.NotBefore, Moved: portable.Moved}
	}
}

// PortableReport is what an export keeps of an external subscription, as no seller can be asked.
type PortableReport struct {
	Reported
	// Account is the account that the seller names. Support may have transferred the subscription since.
	Account AccountID `json:"account_id"`
	// OrderID is the payment for the current period, if one was reported.
	OrderID       string `json:"order_id,omitzero"`
	InTrial       bool   `json:"in_trial,omitzero"`
	CancelPending bool   `json:"cancel_pending,omitzero"`
}

func (p *Purchase) portableReport() *PortableReport {
	if p.rules().fetched {
		return nil
	}
	item := p.Answer.only()
	return &PortableReport{
		Reported: p.Reported, Account: p.Answer.Account, OrderID: item.OrderID, InTrial: item.Phase == PhaseFreeTrial, CancelPending: item.CancelPending,
	}
}

func (r *PortableReport) valid() bool {
	badPayment := func(payment Payment) bool { return payment.ID == "" || payment.Amount.Micros < 0 }
	// An app opens this link.
	link, err := url.Parse(r.ManageURL)
	isLink := r.ManageURL == "" || (err == nil && (link.Scheme == "https" || link.Scheme == "http"))
	return r.Account != "" && !r.AsOf.IsZero() && r.Price.Micros >= 0 && isLink &&
		len(r.Payments) <= keptPayments && !slices.ContainsFunc(r.Payments, badPayment)
}
