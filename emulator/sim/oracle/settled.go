package oracle

import (
	"maps"
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

const (
	// Recovery is how long everything must work before the server has to have caught up.
	Recovery = 2 * time.Hour
	// With no fault at all, the server has this long to acknowledge.
	promptly = time.Minute
	// A pending purchase is fetched this often.
	pendingPoll = 6 * time.Hour
)

type period struct{ from, until time.Time }

// Unwell notes that Play, the store, Pub/Sub or the sweep does not work from now until then.
func (o *Oracle) Unwell(until time.Time) {
	if n := len(o.troubles); n > 0 && o.now().Sub(o.troubles[n-1].until) < Recovery {
		o.troubles[n-1].until = last(o.troubles[n-1].until, until)
		return
	}
	o.troubles = append(o.troubles, period{o.now(), until})
}

// worked reports whether everything worked for Recovery on end, some time between the two.
func (o *Oracle) worked(from, until time.Time) bool {
	for _, trouble := range o.troubles {
		if first(trouble.from, until).Sub(from) >= Recovery {
			return true
		}
		from = last(from, trouble.until)
	}
	return until.Sub(from) >= Recovery
}

// Storm notes that faults may strike from now until then.
func (o *Oracle) Storm(until time.Time) { o.storms = append(o.storms, period{o.now(), until}) }

// calm reports whether no fault could strike between the two times.
func (o *Oracle) calm(from, until time.Time) bool {
	return !slices.ContainsFunc(o.storms, func(s period) bool { return s.from.Before(until) && s.until.After(from) })
}

// longAgo reports whether the server has had its time to recover since t.
func (o *Oracle) longAgo(t time.Time) bool { return !t.IsZero() && o.worked(t, o.now()) }

// Settled judges what must hold in the end, and reports false if the last fault is too recent for that.
func (o *Oracle) Settled() bool {
	if !o.longAgo(o.now().Add(-Recovery)) {
		return false
	}
	o.endRollout()
	current := map[*purchase]fakeplay.Truth{}
	for _, p := range o.purchases {
		truth, _ := o.play.Truth(p.token)
		if !o.longAgo(p.heardAt) || p.forgotten || o.backingOff(p) {
			continue
		}
		o.checkFetched(p)
		o.checkAcknowledged(p, truth)
		if !o.longAgo(last(p.changedAt, p.heardAt)) {
			continue
		}
		if o.checkOwned(p, truth.AccountID != ""); o.upToDate(p, truth) {
			current[p] = truth
			if o.mustHavePaid(p, truth) {
				o.checkCredited(p, truth)
				o.checkConsumed(p, truth)
			}
		}
	}
	for _, account := range slices.Sorted(maps.Keys(o.customers)) {
		if c := o.customer(account); c.doc == nil || c.person.erasing() {
			continue
		}
		o.checkCustomer(account)
		o.checkRollover(o.customer(account).person)
		for _, entitlement := range o.entitlements {
			o.checkAgainstPlay(account, entitlement, current)
			o.checkAnnounced(account, entitlement)
		}
	}
	o.checkAppleSettled()
	o.checkDelivered()
	o.checkForgotten()
	return true
}

// checkFetched demands every fetch that has fallen due.
func (o *Oracle) checkFetched(p *purchase) {
	if p.known == nil {
		o.fail(FetchedInTime, "%s was heard of at %s and never fetched", p.id, stamp(p.heardAt))
		return
	}
	if due := p.fetchDue(); o.longAgo(due) {
		o.fail(FetchedInTime, "%s was %s at %s, and has been due a fetch since %s", p.id, p.known.state(), stamp(p.known.at), stamp(due))
	}
}

// fetchDue is when the server must ask Play again at the latest, or zero.
func (p *purchase) fetchDue() (due time.Time) {
	r := p.known
	switch state := r.state(); {
	case state == "EXPIRED" || state == "CANCELLED" || state == "PENDING_PURCHASE_CANCELED":
		return time.Time{}
	case r.at.Before(p.changedAt):
		return p.changedAt
	case p.superseded || state == "PURCHASED" || (p.cancelled && len(r.LineItems) == 0):
		return time.Time{}
	case state == "PENDING":
		return r.at.Add(pendingPoll)
	}
	for _, item := range r.LineItems {
		if item.ExpiryTime.After(r.at) && r.state() != "ON_HOLD" && r.state() != "PAUSED" {
			due = first(due, item.ExpiryTime)
		}
	}
	if due.IsZero() {
		due = r.at.Add(day)
	}
	// Play's reads can trail a refund, so it is asked again a day after the last word of one.
	if r.at.Before(p.refundHeard.Add(day)) {
		due = first(due, last(p.refundHeard, p.refundRepeatedAt).Add(day))
	}
	return due
}

// upToDate reports whether the server has had every chance to learn how the purchase stands.
func (o *Oracle) upToDate(p *purchase, truth fakeplay.Truth) bool {
	switch {
	case p.known == nil:
		return false
	case truth.Type != fakeplay.Subscription && !p.voidedAt.IsZero():
		return o.listedThrough.After(p.voidedAt) && p.known.at.After(truth.PaidAt)
	case truth.SupersededBy != "":
		return p.superseded
	}
	// Paid time returns unannounced when a canceled hold runs out. checkFetched bounds the wait.
	unseen := slices.ContainsFunc(truth.Access, func(i fakeplay.Interval) bool { return i.From.After(p.known.at) })
	// What happens at this very instant has yet to be notified.
	untold := slices.ContainsFunc(truth.Log, func(h fakeplay.Happening) bool { return h.At.Equal(o.now()) })
	return !unseen && !untold && p.known.at.After(p.notifiedAt) && !p.known.at.Before(truth.StaleUntil)
}

// checkAgainstPlay compares access with what the customer really has at Play.
func (o *Oracle) checkAgainstPlay(account, entitlement string, current map[*purchase]fakeplay.Truth) {
	c, now := o.customer(account), o.now()
	must, may := false, now.Before(o.given(c, entitlement).atMost)
	for _, p := range o.purchases {
		if p.owner() != account {
			continue
		}
		truth, settled := current[p]
		if !settled || !o.RolledOut() {
			may = may || now.Before(o.bought(p, entitlement).atMost)
		}
		for _, product := range truth.Products {
			if o.alwaysGives(product, entitlement, truth.Test) {
				o.compared[MatchesPlay]++
				must = must || truth.Grants(product, now)
			}
		}
	}
	if has := now.Before(c.fullUntil(entitlement)); (must && !has) || (has && !must && !may) {
		o.fail(MatchesPlay, "%s has %s: %t; at Play: %t", account, entitlement, has, must)
	}
}

// checkAcknowledged demands an acknowledgment once the server has had its time for one.
func (o *Oracle) checkAcknowledged(p *purchase, truth fakeplay.Truth) {
	liveAt, inCharge := o.inChargeSince()
	if !inCharge || p.acknowledgmentJudged || truth.PaidAt.IsZero() || o.everRefused(truth) {
		return
	}
	known := first(p.heardPaidAt, last(p.heardAt, truth.PaidAt.Add(pendingPoll)))
	owned := first(p.ownedAt, p.claimSavedAt)
	if truth.AccountID != "" || o.rules.AcknowledgeUnclaimed {
		owned = known
	}
	from, until := last(last(known, owned), last(p.deniedUntil, liveAt)), first(o.now(), first(truth.AcknowledgeBy, truth.EndedAt))
	// A licence tester's three minutes are too short for a recovery.
	undisturbed := until.Sub(from) >= promptly && o.calm(truth.BoughtAt, until) && truth.BoughtAt.After(liveAt) && !p.aheadOfCatalog
	if owned.IsZero() || (!undisturbed && !o.worked(from, until)) {
		return
	}
	// Play's denials slow the fetches to daily. That costs nothing if the purchase ends otherwise before its deadline.
	if until.Equal(truth.EndedAt) && until.Before(truth.AcknowledgeBy) && until.Sub(p.deniedUntil) < day {
		return
	}
	p.acknowledgmentJudged = true
	if o.compared[Acknowledged]++; truth.AcknowledgedAt.IsZero() {
		o.fail(Acknowledged, "%s was known and owned at %s, and is not acknowledged", p.id, stamp(from))
	}
}
