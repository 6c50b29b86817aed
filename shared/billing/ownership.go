package billing

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

const keptRefusals = 10

// Refusal is a claim that was turned down.
type Refusal struct {
	Account AccountID `json:"account_id"`
	Code    Code      `json:"code"`
	At      time.Time `json:"at"`
}

// applyClaims finds the owner and applies the saved claims, then the current request's claim.
func (c *Change) applyClaims(p *Purchase, current *Claim) error {
	claims, hadOwner := c.removeClaims(p), p.Owner != ""
	if current != nil {
		claims = withClaim(claims, *current)
		// A claim that kept its earlier place is also applied last, as a later one may have taken the purchase.
		if i := slices.IndexFunc(claims, func(claim Claim) bool { return claim.UserID == current.UserID }); i < len(claims)-1 {
			claims = append(claims, claims[i])
		}
	}
	c.resolveAccountToken(p, claims)
	c.findOwner(p)
	c.forward(p)
	var result error
	for _, claim := range claims {
		refusal := c.applyClaim(p, claim)
		if current == nil || claim.UserID != current.UserID {
			continue
		}
		result = nil
		if refusal != nil {
			result = refusal
		}
	}
	if !hadOwner && p.Owner != "" {
		c.passOwnerForward(p)
	}
	return result
}

// resolveAccountToken gives an unowned purchase to the claimant whose app account token it names.
// That saves reading the token's own account, once it forwards.
func (c *Change) resolveAccountToken(p *Purchase, claims []Claim) {
	if p.Owner != "" || p.Restorer != "" || p.Follows != "" || len(c.catalog.AppStore) == 0 {
		return
	}
	for _, claim := range claims {
		if claim.Account().tokenAccount() == p.Answer.Account {
			c.forwardAccountToken(c.customer(claim.Account()))
			p.Owner = claim.Account()
		}
	}
}

// reopenOwnership lets a subscription that started again go to the account that it now names.
// If it names none, the owner keeps it until someone proves that they bought the new run, unless the owner has done so.
func (c *Change) reopenOwnership(p *Purchase) {
	if !p.TransferredOrderAt.IsZero() && !p.TransferredOrderAt.Before(p.RunStart) {
		// Support placed this run before it was recognized as a new one.
		return
	}
	named := p.Answer.Account
	p.OwnerUnproven = named == "" && p.Owner != "" && p.OwnerOrderAt.Before(p.RunStart)
	if named != "" && p.Owner != "" && p.rules().fetched && c.userOfAlias(named, p.Owner) == nil {
		p.Owner, p.OwnerOrderAt = "", time.Time{}
	}
}

// findOwner gives an unowned purchase the owner that the store's answer points to.
func (c *Change) findOwner(p *Purchase) {
	p.Owner, p.Restorer = cmp.Or(p.Owner, p.Restorer), ""
	if p.Owner != "" {
		return
	}
	named := p.Answer.Account
	if p.Follows != "" {
		previous := c.purchase(p.Follows)
		sameBuyer := named == "" || (previous.Answer != nil && named == previous.Answer.Account)
		needsCheck := previous.Unchecked && p.hasProduct(c.catalog, Product.gated)
		if previous.Owner != "" && sameBuyer && !needsCheck {
			p.Owner, p.Unchecked = previous.Owner, previous.Unchecked && p.superseded()
			return
		}
	}
	p.Owner = cmp.Or(named, p.Answer.ExpiredAccount)
}

// applyClaim gives the purchase to the claimant, or to the account that they were merged into.
// It returns the refusal, if there is one.
func (c *Change) applyClaim(p *Purchase, claim Claim) *Error {
	if claim.Imported {
		c.RecordUser(claim.Caller)
	} else {
		c.recordStanding(claim.Caller)
	}
	if !p.Answer.Status.grants() && p.lagsBehind(claim.Order.At) {
		// The claim is about a run that the answer does not show yet.
		refusal := Errorf(p.Origin().Unavailable(), "%s does not show this order yet", p.Origin().Name())
		c.saveClaim(p, claim, refusal)
		return refusal
	}
	claimant := c.endOfChain(claim.Account())
	if c.ownerUnseen(p) {
		if user := c.userOfAlias(p.Owner, claim.Account()); user != nil {
			c.merge(c.customer(p.Owner), user)
			c.forward(p)
		}
	}
	if refusal := c.checkClaim(p, claim, claimant.Account); refusal != nil {
		if refusal.Code != CodePlayUnavailable {
			c.recordRefusal(p, claim, refusal.Code)
		}
		return refusal
	}
	p.OwnerUnproven = p.fromEarlierRun(claim.Order) && (p.OwnerUnproven || p.Owner == "")
	if p.Owner != claimant.Account {
		p.Unchecked = p.superseded() && !claim.Imported && claim.Integrity != VerdictPassed
		c.moveToClaimant(p, claimant)
		p.OwnerOrderAt = time.Time{}
	}
	if !claim.Imported && !p.OwnerUnproven {
		p.VerifiedBy, p.OwnerOrderAt = claimant.Account, latest(p.OwnerOrderAt, claim.Order.At)
		p.raiseRunStart(claim.Order)
	}
	return nil
}

func (c *Change) checkClaim(p *Purchase, claim Claim, claimant AccountID) *Error {
	switch {
	case c.catalog.refuses(p.Answer.Test):
		return Errorf(CodeTestPurchaseRefused, "this is a tester's purchase, and policy.test_purchases is refuse")
	case claim.Merged && c.purchases[p.ID].was.Owner == claimant:
		return Errorf(CodeOwnedByAnother, "this purchase belongs to the account that this one was merged into: sign in with that account")
	case p.Owner == claimant:
		return nil
	case p.Owner != "" && !c.mayTransfer(p, claim):
		return Errorf(CodeOwnedByAnother, "this purchase belongs to another account: sign in with the account that bought it")
	case !claim.Imported && p.hasProduct(c.catalog, Product.gated):
		return claim.Integrity.refusal()
	}
	return nil
}

// mayTransfer reports whether the claim moves the purchase away from its owner.
func (c *Change) mayTransfer(p *Purchase, claim Claim) bool {
	standing := c.customer(p.Owner).Standing
	switch policy := c.catalog.Policy.Ownership; {
	case p.fromEarlierRun(claim.Order), p.predatesOwnersPurchase(claim.Order):
		return false
	case p.OwnerUnproven && !claim.Imported:
		return true
	case standing != StandingUnseen && p.holdsCredits(c.catalog):
		// Play still lists such a purchase after a reinstall, when its guest is gone for good.
		undelivered := len(p.Credits) == 0 || p.VerifiedBy == ""
		return standing == StandingAnonymous && undelivered && p.Acknowledgment.ConsumedAt.IsZero()
	case claim.Imported || policy == OwnershipFirstClaim:
		return standing != StandingRegistered
	case policy == OwnershipTransfer:
		return true
	}
	// A user id that looks like a SHA-256 is read as one when the app gives it to the store.
	namesClaimant := p.Owner == claim.Install || p.Owner == ParseAccount(claim.UserID)
	return standing == StandingAnonymous || (standing == StandingUnseen && namesClaimant)
}

// moveToClaimant moves a purchase to its claimant, with those of its credits that the owner has not spent.
func (c *Change) moveToClaimant(p *Purchase, claimant *Customer) {
	if p.Owner == "" || c.ownerUnseen(p) {
		c.moveTo(p, claimant.Account)
		return
	}
	owner := c.customer(p.Owner)
	for _, credit := range without(p.Credits, func(credit Credit) bool { return credit.Bonus }) {
		for _, balance := range slices.Sorted(maps.Keys(credit.PerUnit)) {
			unspent := min(credit.amount(balance), max(owner.permanent(balance), 0))
			c.moveCredits(owner, claimant, balance, unspent)
		}
	}
	c.handOver(p, claimant.Account)
}

// recordRefusal journals a refusal once: an app sends the same tokens at every start.
func (c *Change) recordRefusal(p *Purchase, claim Claim, code Code) {
	account := claim.Account()
	if code == CodeOwnedByAnother && !p.fromEarlierRun(claim.Order) {
		c.reportLockout(p, account)
	}
	if slices.ContainsFunc(p.Refusals, func(r Refusal) bool { return r.Account == account && r.Code == code }) {
		return
	}
	p.Refusals = keepLast(append(p.Refusals, Refusal{account, code, c.now}), keptRefusals)
	entry := c.entry(subject{account: account})
	entry.Purchases = append(entry.Purchases, PurchaseChange{ID: p.ID, ProductID: p.ProductID, OrderID: p.OrderID, Refused: code})
}

// reportLockout announces, once, that a paid purchase is kept for a customer who has never called.
func (c *Change) reportLockout(p *Purchase, refused AccountID) {
	p.summarize(c.catalog)
	if !c.ownerUnseen(p) || !p.State.running() || !p.ClaimRefusedAt.IsZero() {
		return
	}
	p.ClaimRefusedAt = c.now
	data := p.eventData(p.State)
	data.Reason, data.OwnerAccount = string(ReasonOwnerUnseen), p.Owner
	c.emit(subject{account: refused}, EventClaimRefused, data)
}

// Transfer gives a purchase to a user at an operator's request.
func (c *Change) Transfer(id PurchaseID, userID string) error {
	p := c.purchase(id)
	account := c.recipient(Caller{UserID: userID}).Account
	c.forward(p)
	switch {
	case p.Answer == nil:
		return Errorf(CodePurchaseNotFound, "%s has not confirmed this purchase, so it cannot be transferred yet", p.Origin().Name())
	case p.ReplacedBy != "":
		return Errorf(CodeInvalidRequest, "this subscription was replaced and gives no access: transfer the purchase %s instead", p.ReplacedBy.Ref())
	case p.Owner != "" && p.Owner != account && p.holdsCredits(c.catalog) && !c.ownerUnseen(p):
		return Errorf(CodeInvalidRequest, "the credits of this purchase may have been spent: adjust both users' credits instead")
	}
	if p.Owner != "" {
		c.Journal(p.Owner)
	}
	c.Journal(account)
	c.moveTo(p, account)
	p.Unchecked, p.OwnerUnproven = false, false
	p.OwnerOrderAt, p.TransferredOrderAt = time.Time{}, p.Answer.only().OrderedAt
	c.recompute(p)
	c.passOwnerForward(p)
	return nil
}

// passOwnerForward gives the owner to the successors that have none.
func (c *Change) passOwnerForward(p *Purchase) {
	for _, id := range p.Successors {
		next := c.purchase(id)
		if next.Owner != "" || next.Answer == nil {
			continue
		}
		c.findOwner(next)
		if next.Owner != "" {
			c.recompute(next)
			c.passOwnerForward(next)
		}
	}
}
