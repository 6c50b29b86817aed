package billing

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

// TriggerBackfill records past payments. It emits no payment_recorded.
const TriggerBackfill Trigger = "backfill"

const (
	// An order that its store does not show for this long is taken not to exist.
	unlistedFor = 7 * day
	// A store's history may list a new order this long before the last one.
	historyOverlap  = 2 * day
	problemUnlisted = "the store does not show an order, or has not settled it"
)

// OrderQuery says which of a purchase's orders to read from its store.
type OrderQuery struct {
	Store Origin
	App   string
	Kind  Kind
	// Token is empty for an erased purchase.
	Token Token
	// OrderIDs are the orders that are known or follow from the known ones. Next is one that may exist.
	OrderIDs []string
	Next     string
	// Since is how far back a store's history must be read. It is zero for all of it.
	Since time.Time
	// Reported holds a seller's statements, which need no call.
	Reported []Statement
}

// DueOrders is the work that the purchase has noted.
func (p *Purchase) DueOrders() OrderQuery {
	r := &p.Recording
	q := OrderQuery{Store: p.Origin(), App: r.app(p), Kind: p.Kind, Token: p.Token, OrderIDs: r.Orders, Next: r.Next, Reported: r.Reported}
	if !r.ReadThrough.IsZero() && len(r.Recheck) == 0 && r.Problem == "" && !p.erased() {
		q.Since = r.ReadThrough.Add(-historyOverlap)
	}
	return q
}

// AllOrders is every order of a purchase that earns revenue.
func (p *Purchase) AllOrders() OrderQuery {
	q := OrderQuery{Store: p.Origin(), App: p.Package, Kind: p.Kind, Token: p.Token}
	if p.rules().fetched {
		q.OrderIDs, q.Next = p.allOrders(), p.unseenRenewal()
		return q
	}
	// A statement that waits for the sweep knows its own product and period.
	q.Reported = append(slices.Clone(p.Recording.Reported), p.reportedStatements()...)
	return q
}

// RateOf gives the rate of a currency on a day, or ErrNoRate. Any other error is an outage.
type RateOf func(currency string, on Day) (Rate, error)

// RecordOrder brings an order's ledger up to date with a statement that was asked for at a turn of the purchase's
// recording. It returns ErrNoChange if that turn is over. After an outage of rates, the order stays to be read.
func (c *Change) RecordOrder(id PurchaseID, turn int64, s *Statement, ledger *Ledger, rateOf RateOf) error {
	p, backfill := c.purchase(id), c.cause.Trigger == TriggerBackfill
	r := &p.Recording
	if r.Turn != turn || (backfill && p.erased()) {
		return ErrNoChange
	}
	updated, known := ledger.Clone(), len(ledger.Records)
	if s.Paid.Micros > 0 {
		if known == 0 {
			updated.PurchaseID = id
			updated.charge(p, s, c.now)
		}
		updated.settle(s, c.mayReverse(p, s), c.now)
	}
	toConvert := updated.Records[known:]
	if backfill {
		toConvert = updated.Records
	}
	if err := ConvertRecords(toConvert, c.catalog.Reports.Currency, rateOf); err != nil {
		if !backfill && p.rules().fetched {
			r.Orders = union(r.Orders, []string{s.OrderID})
		}
		return err
	}
	if len(updated.Records) > known {
		c.countMonths(p, &updated, known)
	}
	c.announce(p, s, &updated, known)
	if p.erased() || updated.PurchaseID == "" {
		updated.Erase()
	}
	*ledger = updated
	if !backfill && !s.Pending {
		r.Orders = without(r.Orders, s.names)
		r.Reported = without(r.Reported, func(noted Statement) bool { return noted.OrderID == s.OrderID })
		r.ReadThrough = latest(r.ReadThrough, earliest(s.At, c.now))
	} else if !backfill {
		r.Orders = union(r.Orders, []string{s.OrderID})
	}
	return nil
}

// mayReverse reports whether a statement that lacks a recorded refund proves that the refund was undone.
func (c *Change) mayReverse(p *Purchase, s *Statement) bool {
	if !p.rules().fetched {
		// A subscription that starts again forgets its refunds.
		return c.cause.Trigger != TriggerBackfill && !p.erased()
	}
	mayLag := p.voided(s.OrderID) && c.now.Before(p.Recording.RecheckAt)
	return p.rules().reversesRefunds && !mayLag
}

// ConvertRecords leaves alone a record that has its rate into the currency, or for which there is none.
func ConvertRecords(records []PaymentRecord, currency string, rateOf RateOf) error {
	for i := range records {
		r := &records[i]
		if currency == "" || r.Converted.Paid.Currency == currency {
			continue
		}
		switch rate, err := rateOf(r.Paid.Currency, r.Day()); {
		case err == nil:
			r.Convert(currency, rate)
		case !errors.Is(err, ErrNoRate):
			return err
		}
	}
	return nil
}

// countMonths places a ledger's new records in the customer's tenure. A purchase without an owner stands for its customer.
func (c *Change) countMonths(p *Purchase, ledger *Ledger, from int) {
	if p.Owner == "" {
		ledger.countMonths(from, &p.Recording.Tenure)
		return
	}
	owner := c.endOfChain(p.Owner)
	tenure := owner.Tenure
	// Within one cohort, the purchase's copy may still hold months that another purchase's refund took back.
	if p.Recording.Tenure.Cohort != tenure.Cohort {
		tenure = tenure.join(p.Recording.Tenure)
	}
	if tenure.Cohort == "" {
		// The customer's first payment may be one that no backfill has recorded yet.
		for _, s := range owner.Sources {
			if s.PurchaseID != p.ID && s.OrderID != "" && !s.PaidAt.IsZero() && !s.Test && !s.FamilyShared {
				tenure = tenure.join(Tenure{Cohort: MonthOf(s.PaidAt)})
			}
		}
	}
	ledger.countMonths(from, &tenure)
	owner.Tenure, p.Recording.Tenure = tenure, tenure
}

// announce emits the events of a ledger's new records. A backfill leaves those of recent ones to the sweep.
func (c *Change) announce(p *Purchase, s *Statement, ledger *Ledger, from int) {
	quietUntil := p.Recording.QuietUntil
	if !p.Recording.Begun() {
		quietUntil = p.FetchedAt
	}
	for i := from; i < len(ledger.Records); i++ {
		if ledger.Records[i].At.After(quietUntil) {
			ledger.Unannounced = append(ledger.Unannounced, int64(i))
		}
	}
	if c.cause.Trigger == TriggerBackfill || p.erased() {
		return
	}
	for i := range ledger.Records {
		if !slices.Contains(ledger.Unannounced, int64(i)) {
			continue
		}
		r, data, to := &ledger.Records[i], p.eventData(p.State), p.subject()
		data.ProductID, data.BasePlanID, data.OfferID, data.OrderID, data.Price = r.ProductID, r.BasePlanID, r.OfferID, cmp.Or(r.OrderID, s.OrderID), Money{}
		data.PaymentKind, data.PaidAt, data.Country, data.Cohort = r.Kind, r.At, r.Country, r.Cohort
		data.Paid, data.Tax, data.Proceeds, data.ConvertedPaid, data.ConvertedProceeds = r.Paid, r.Tax, r.Proceeds, r.Converted.Paid, r.Converted.Proceeds
		if p.Owner != "" {
			to.account = c.endOfChain(p.Owner).Account
		}
		c.emit(to, EventPaymentRecorded, data)
	}
	ledger.Unannounced = nil
}

// FinishRecording ends a turn, after RecordOrder for each statement. The problem says why some were not read or recorded,
// and is empty otherwise. It returns the orders that are given up, or ErrNoChange if the turn is over.
func (c *Change) FinishRecording(id PurchaseID, turn int64, problem string) (givenUp []string, err error) {
	p := c.purchase(id)
	r := &p.Recording
	if r.Turn != turn {
		return nil, ErrNoChange
	}
	if c.cause.Trigger == TriggerBackfill {
		c.finishBackfill(p, problem)
		return nil, nil
	}
	r.Turn++
	if problem == "" {
		r.Next = ""
		if r.Problem == problemUnlisted && c.now.Sub(r.FailingSince) >= unlistedFor {
			givenUp, r.Orders = r.Orders, nil
		}
	}
	if r.hasWork() {
		if r.FailingSince.IsZero() || (problem == "" && r.Problem != problemUnlisted) {
			r.FailingSince = c.now
		}
		r.Problem, r.DueAt = cmp.Or(problem, problemUnlisted), c.now.Add(pollWait(c.now.Sub(r.FailingSince)))
		return nil, nil
	}
	r.DueAt, r.FailingSince, r.Problem = time.Time{}, time.Time{}, ""
	if c.now.Before(r.RecheckAt) {
		r.Orders, r.DueAt = r.Recheck, r.RecheckAt
	} else {
		r.Recheck, r.RecheckAt, r.App = nil, time.Time{}, ""
	}
	return givenUp, nil
}

// finishBackfill leaves the purchase's noted work to the sweep, which emits its events.
func (c *Change) finishBackfill(p *Purchase, problem string) {
	switch r := &p.Recording; {
	case problem != "" || p.erased():
	case !r.Begun():
		r.Turn, r.QuietUntil = 1, p.FetchedAt
	case r.Problem != "":
		r.DueAt = c.now
	}
}
