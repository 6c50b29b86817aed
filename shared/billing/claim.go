package billing

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxUnconfirmed is how many claims are saved for one user, unless the store has named or confirmed the token.
	maxUnconfirmed = 100
	maxClaims      = 100
)

// Claim is a user's request to own a purchase, with that user's own hints.
type Claim struct {
	Caller
	At      time.Time `json:"at"`
	Package string    `json:"package_name"`
	// Install is the account of the install id that came with the request.
	Install   AccountID   `json:"install,omitzero"`
	Integrity Verdict     `json:"integrity,omitzero"`
	Order     SignedOrder `json:"order,omitzero"`
	// Imported marks a row of an import, which is trusted because the app's owner supplied it.
	Imported bool `json:"imported,omitzero"`
	// Merged says that the caller's account was merged before the request began.
	Merged bool `json:"-"`
}

// withClaim keeps one claim for each user, in the place and with the best proof of any before it.
func withClaim(claims []Claim, claim Claim) []Claim {
	i := slices.IndexFunc(claims, func(other Claim) bool { return other.UserID == claim.UserID })
	if i < 0 {
		return append(claims, claim)
	}
	claim.Install, claim.Imported = cmp.Or(claim.Install, claims[i].Install), claim.Imported || claims[i].Imported
	if claims[i].Integrity == VerdictPassed {
		claim.Integrity = VerdictPassed
	}
	if claims[i].Order.At.After(claim.Order.At) {
		claim.Order = claims[i].Order
	}
	claims[i] = claim
	return claims
}

// saveClaim keeps a claim for the first fetch that succeeds, and adds the outcome to the refusal.
func (c *Change) saveClaim(p *Purchase, claim Claim, refusal *Error) (kept bool) {
	customer := c.recordStanding(claim.Caller)
	listed := slices.Contains(customer.Unconfirmed, p.ID.Ref())
	claims := withClaim(slices.Clone(p.Claims), claim)
	if len(claims) > maxClaims || (p.Unproven() && !listed && !c.makeRoom(customer)) {
		refusal.Detail += "; too many unconfirmed purchases are waiting, so send this one again later"
		return false
	}
	p.Claims = claims
	if !listed {
		customer.Unconfirmed = append(customer.Unconfirmed, p.ID.Ref())
	}
	// The product may turn out to need the integrity token that did not pass.
	refusal.Saved = claim.Integrity == "" || claim.Integrity == VerdictPassed
	switch {
	case !refusal.Saved:
		refusal.Detail += "; try again with a new integrity_token"
	case refusal.Code == CodePurchaseNotFound:
		refusal.Detail += "; a new purchase can be unknown for a moment, so it is saved for a day and will arrive if " + p.Origin().Name() + " confirms it"
	default:
		refusal.Detail += "; the purchase is saved and will arrive with no further call"
	}
	return true
}

// makeRoom reports whether the customer may save another claim. It drops the
// oldest claims that the store did not find until they may.
func (c *Change) makeRoom(customer *Customer) bool {
	for len(customer.Unconfirmed) >= maxUnconfirmed && len(customer.NotFound) > 0 {
		p := c.purchase(customer.NotFound[0])
		customer.NotFound = customer.NotFound[1:]
		if p.Unproven() {
			customer.unlist(p.ID)
			c.dropClaim(p, customer.Account)
		}
	}
	return len(customer.Unconfirmed) < maxUnconfirmed
}

// dropClaim removes an account's claim, and the token if no other user claims it and the store has not named it.
func (c *Change) dropClaim(p *Purchase, account AccountID) {
	p.Claims = without(p.Claims, func(claim Claim) bool { return claim.Account() == account })
	if len(p.Claims) == 0 && p.Unproven() {
		c.stopFetching(p)
	}
}

// listNotFound marks the purchase's claims as the first to make room for others.
func (c *Change) listNotFound(p *Purchase) {
	for _, claim := range p.Claims {
		if account := claim.Account(); !slices.Contains(c.storedCustomer(account).NotFound, p.ID) {
			customer := c.customer(account)
			customer.NotFound = append(customer.NotFound, p.ID)
		}
	}
}

// removeClaims removes the waiting claims, and frees their place in each user's allowance.
func (c *Change) removeClaims(p *Purchase) []Claim {
	claims := p.Claims
	p.Claims = nil
	for _, claim := range claims {
		c.customer(claim.Account()).unlist(p.ID)
	}
	return claims
}

func (c *Customer) unlist(id PurchaseID) {
	c.Unconfirmed = without(c.Unconfirmed, func(ref string) bool { return ref == id.Ref() })
	c.NotFound = without(c.NotFound, func(other PurchaseID) bool { return other == id })
}

// stopFetching ends the retries, and forgets a token that the store never answered for.
func (c *Change) stopFetching(p *Purchase) {
	c.removeClaims(p)
	p.FetchOwed = Retry{}
	switch {
	case p.Answer != nil:
	case !p.hasPast():
		c.drop(p)
	case !p.NamedByStore:
		p.Token = ""
	}
}

// hasPast reports whether a purchase without an answer holds what a link, a refund or an erasure has left.
func (p *Purchase) hasPast() bool {
	erasedBefore := p.PaidOut || p.Restorer != "" || len(p.Meters) > 0 || !p.Acknowledgment.DoneAt.IsZero() || p.Recording.Begun()
	return erasedBefore || len(p.Voids)+len(p.Successors) > 0 || p.ReplacedBy != "" || p.Sequence != Sequence{}
}
