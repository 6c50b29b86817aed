package billing

import (
	"cmp"
	"time"
)

// Observe applies a fetch, and then the claims that waited for it. It returns
// why the trigger's claim was refused or is still waiting.
func (c *Change) Observe(trigger FetchTrigger, f Fetch) error {
	p := c.purchase(trigger.Token.ID())
	if c.staysErased(p, trigger, f) {
		return nil
	}
	if p.CreatedAt.IsZero() && f.Answer == nil && trigger.Claim == nil && !trigger.FromStore {
		// No user claims the token, and the store has not named it. A concurrent sweep may have just given it up.
		c.release(p)
		return nil
	}
	c.recordTrigger(p, trigger)
	c.recompute(p)
	if p.stepsBack(f) {
		f.Answer, f.Failure, f.Problem = nil, FailureUnavailable, p.Origin().Name()+" answered with an earlier order than before"
	}
	if f.Answer == nil {
		p.ChangedAt = earliest(p.ChangedAt, trigger.SentAt)
		if item := p.Answer.only(); item.Refund != (Void{}) {
			// Only a new answer can reverse the refund that the stored one shows.
			p.adoptRefund(item)
		}
		defer c.passCyclesForward(p)
		return c.recordFailure(p, trigger, f)
	}
	c.recordAnswer(p, f)
	c.purchases[p.ID].fetched = true
	c.passCyclesForward(p)
	return c.applyClaims(p, trigger.Claim)
}

// Postpone keeps a notification about an app that the catalog lacks for the
// sweep, which may run with a newer catalog. It applies nothing under this one.
func (c *Change) Postpone(trigger FetchTrigger) {
	p := c.purchase(trigger.Token.ID())
	if p.erased() {
		return
	}
	if p.CreatedAt.IsZero() {
		p.setToken(trigger.Token)
		p.CreatedAt, p.Package, p.Kind = c.now, trigger.Package, trigger.Kind
	}
	p.NotifiedAt, p.FetchOwed.At = c.now, earliest(p.FetchOwed.At, c.now.Add(notFoundRetry))
}

func (c *Change) recordTrigger(p *Purchase, trigger FetchTrigger) {
	if p.CreatedAt.IsZero() {
		p.CreatedAt, p.Imported = c.now, c.cause.Trigger == TriggerImport
	}
	if c.cause.Trigger == TriggerImport && len(c.catalog.allowanceBalances()) > 0 {
		p.Cycles.ImportedAt = cmp.Or(p.Cycles.ImportedAt, c.now)
	}
	p.setToken(trigger.Token)
	p.ExpectedOrderAt = latest(p.ExpectedOrderAt, trigger.OrderedAt)
	if trigger.Resubscribed {
		p.ResubscribedAt = latest(p.ResubscribedAt, trigger.OrderedAt)
	}
	if p.Answer == nil && (trigger.FromStore || p.Package == "") {
		p.Package, p.Kind = trigger.Package, cmp.Or(trigger.Kind, p.Kind)
	}
	p.NamedByStore = p.NamedByStore || trigger.FromStore
	if trigger.FromStore && c.cause.Trigger == TriggerNotification {
		p.NotifiedAt = c.now
	}
	// A late repeat would announce a pause at the end of whatever period runs by then.
	if trigger.PauseScheduled && (trigger.SentAt.IsZero() || trigger.SentAt.After(p.PauseSentAt)) {
		p.PauseNoted, p.PauseSentAt = true, latest(p.PauseSentAt, trigger.SentAt)
	}
	// A repeat must not put the later fetches off. One partial refund looks like the next.
	isNewRefund := trigger.Revoked && !p.RevocationNoted
	switch {
	case trigger.Void == nil || p.wasReversed(*trigger.Void):
	case p.rules().reversesRefunds && p.Kind == KindOneTime:
		// The purchase has one order, so an answer will show its refund. A lagging one would seem to reverse it.
		isNewRefund = !p.fullyVoided()
	default:
		isNewRefund = p.addVoid(*trigger.Void) || trigger.Void.Partial
	}
	if trigger.Reversal != nil {
		isNewRefund = p.reverse(*trigger.Reversal)
	}
	p.RevocationNoted = p.RevocationNoted || trigger.Revoked
	if isNewRefund {
		p.VoidHeardAt = c.now
	}
}

func (c *Change) recordAnswer(p *Purchase, f Fetch) {
	old := p.Answer
	p.FetchedAt, p.Unrecognized = latest(p.FetchedAt, f.BeganAt), ""
	p.FetchOwed, p.RefusedSince, p.ChangedAt, p.Gone = Retry{}, time.Time{}, time.Time{}, false
	if f.Answer.Status == StatusUnknown && old.wasPaid() {
		// What was paid for runs on to its expiry, and nothing is added.
		p.Unrecognized = cmp.Or(f.Answer.Unrecognized, string(StatusUnknown))
		return
	}
	if p.switchesEarly(f.Answer) {
		return
	}
	p.Answer, p.Kind, p.Package = f.Answer, f.Answer.Kind, f.Package
	switch {
	case p.startedAgain(old):
		p.beginRun(old)
		c.reopenOwnership(p)
		old = nil
	case old == nil && p.rules().keepsToken && p.Kind == KindSubscription:
		if p.RunStart = p.provenRunStart(); p.RunStart.After(p.CreatedAt) {
			// The erased customer owned an earlier run.
			p.Restorer = ""
		}
	case p.OwnerUnproven && p.Answer.Account != "":
		// A later order of the run names its buyer.
		c.reopenOwnership(p)
	}
	p.chooseMainItem(old, c.predecessorForItems(p, old))
	c.link(p)
	payments := p.Payments
	p.recordHistory(old)
	if p.Kind == KindSubscription && p.Answer.wasPaid() {
		p.recordCycles(old, p.Payments > payments)
	}
	p.recordRefunds()
	if start := p.missedRunStart(); !start.IsZero() {
		p.RunStart = start
		c.reopenOwnership(p)
	}
	p.recordAcknowledgment()
	if old == nil {
		p.PaidOut = p.PaidOut || p.consumedElsewhere()
	}
}

// Recompute applies the catalog and the clock to a purchase, without a fetch.
func (c *Change) Recompute(id PurchaseID) {
	if p := c.purchase(id); !p.CreatedAt.IsZero() {
		c.recompute(p)
	}
}
