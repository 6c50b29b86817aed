package billing

import (
	"cmp"
	"slices"
	"time"
)

// MayErase refuses while a store would go on charging the customer.
func (c *Customer) MayErase(now time.Time) error {
	for _, s := range c.subscriptions(now) {
		if s.WillRenew {
			return Errorf(CodeInvalidRequest, "the subscription to %q still renews, and deleting the customer would not stop %s's charges: cancel it first, or force the deletion", s.ProductID, s.Source.Name())
		}
	}
	return nil
}

// MayErase refuses while Play waits for an acknowledgment.
func (p *Purchase) MayErase() error {
	if p.Acknowledgment.OpenSince.IsZero() || p.Hold == HoldShadow {
		return nil
	}
	return Errorf(CodeInvalidRequest, "the purchase of %q is not acknowledged yet, and Play would refund it once it is forgotten: wait, or force the deletion", p.ProductID)
}

// ErasePurchase forgets a customer's purchase and its token. It keeps only what stops
// the token from paying out again, going to the wrong account or being stored again.
func (c *Change) ErasePurchase(account AccountID, id PurchaseID) {
	p := c.purchase(id)
	if p.Owner != account {
		return
	}
	kept := Purchase{
		ID: id, CreatedAt: c.now, Provider: p.Provider, Kind: p.Kind, Sequence: p.Sequence,
		VoidHeardAt: p.VoidHeardAt, Acknowledgment: Acknowledgment{DoneAt: p.Acknowledgment.DoneAt},
		TestCredits: p.TestCredits, Reported: Reported{Terms: Terms{AsOf: p.Reported.AsOf}},
		Restorer: p.Restorer, ReplacedBy: p.ReplacedBy, PaidOut: p.PaidOut || len(p.Credits) > 0, Hold: p.Hold, Passes: p.Passes,
		Recording: p.erasedRecording(),
	}
	if p.Kind == KindOneTime && p.fullyVoided() {
		kept.Voids = []Void{{}}
	}
	usedUp := p.holdsCredits(c.catalog) || (p.PaidOut && len(p.sources(c.catalog)) == 0)
	if p.Answer != nil && p.rules().fetched && p.Answer.Account != account && p.Answer.Account != account.tokenAccount() && !p.State.Ended() && !usedUp {
		kept.Restorer = account
	}
	// Without its usage, a restore would give a second refill.
	if account != "" && p.hasAllowance(c.catalog) {
		kept.Cycles, kept.Meters = p.Cycles, c.storedCustomer(account).metersOf(p.run())
		kept.Cycles.Start = cmp.Or(p.Cycles.Start, p.PaidAt)
		for i := range kept.Meters {
			kept.Meters[i].Payouts = nil
		}
	}
	// Another user's saved claim needs the token.
	kept.Claims = without(p.Claims, func(claim Claim) bool { return claim.Account() == account })
	if len(kept.Claims) > 0 {
		kept.Token, kept.Package, kept.FetchOwed = p.Token, p.Package, Retry{At: c.now}
	}
	*p = kept
}

func (p *Purchase) erased() bool { return p.Token == "" && !p.CreatedAt.IsZero() }

// staysErased reports whether to ignore a fetch of an erased purchase. The
// purchase returns only when a person asks for it, or while the store may still charge for it.
func (c *Change) staysErased(p *Purchase, trigger FetchTrigger, f Fetch) bool {
	automatic := []Trigger{TriggerNotification, TriggerRefundList, TriggerHistory, TriggerSweep, TriggerAcknowledge}
	if !p.erased() || (!trigger.Linked && !slices.Contains(automatic, c.cause.Trigger)) {
		return false
	}
	if a := f.Answer; a != nil {
		// The answer can lag behind an acknowledgment or a refund.
		unacknowledged := a.wasPaid() && a.Status != StatusExpired && !a.Acknowledged && p.Acknowledgment.DoneAt.IsZero() && !p.fullyVoided()
		if unacknowledged || a.Renews() {
			return false
		}
		p.Kind = a.Kind
	}
	p.planErasedRecording(trigger, f.Answer, c.now)
	// The store's answer can lag behind a refund, so a restore must find it here.
	if trigger.Void != nil && !trigger.Void.Partial && p.Kind == KindOneTime {
		p.Voids = []Void{{}}
	}
	if trigger.Void != nil || trigger.Revoked {
		p.VoidHeardAt = c.now
	}
	return true
}

// DropErasedSources takes from a customer the purchases that an unfinished erasure has forgotten.
// No refund could end their access, and the app restores only what the view lacks.
func (c *Change) DropErasedSources(account AccountID) error {
	customer := c.customer(account)
	held := len(customer.Sources)
	customer.Sources = without(customer.Sources, func(s Source) bool {
		return s.Origin.IsStore() && !s.State.Ended() && c.purchase(s.PurchaseID).Owner != account
	})
	if len(customer.Sources) == held {
		return ErrNoChange
	}
	return nil
}

// EraseClaim forgets a customer's saved claim.
func (c *Change) EraseClaim(account AccountID, id PurchaseID) { c.dropClaim(c.purchase(id), account) }

// EraseCustomer forgets all but the standing, what bars a second trial, and the
// sequence numbers, which must not be used twice.
func (c *Change) EraseCustomer(account AccountID) {
	customer := c.customer(account)
	// The last entry must not tell of the refills that reading the customer brought about.
	c.customers[account].elapsed = nil
	erased := NewCustomer(account)
	erased.Standing, erased.Sequence, erased.Balances = customer.Standing, customer.Sequence, map[string]int64{}
	for plan, trial := range customer.Trials {
		erased.setTrial(plan, Trial{Entitlements: trial.Entitlements, PaidFor: trial.Entitlements, Milestones: Milestones{EndedAt: c.now}})
	}
	erased.SignedIn, erased.HadTrial, erased.PaidEntitlements = customer.SignedIn, customer.HadTrial, customer.PaidEntitlements
	erased.TestPurchases = customer.TestPurchases
	for _, name := range customer.Announced {
		c.emit(subject{account: account}, EventEntitlementRevoked, EventData{Entitlement: name, StateAfter: StateExpired})
	}
	*customer = erased
	c.customers[account].was = erased.clone()
	c.entry(subject{account: account})
}
