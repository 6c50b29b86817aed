package billing

import (
	"cmp"
	"reflect"
	"slices"
	"time"
)

// Fetch is the result of asking a store about a token: an Answer or a Failure.
type Fetch struct {
	Package string
	BeganAt time.Time
	Answer  *Answer
	Failure Failure
	// Problem describes the failure for an operator.
	Problem string
}

// Account is the account that the answer names, if there is one.
func (f Fetch) Account() AccountID {
	if f.Answer == nil {
		return ""
	}
	return f.Answer.Account
}

// FetchTrigger is a reason to ask a store about a token, with what came along with it.
// Apart from a void and its reversal, nothing in it decides access.
type FetchTrigger struct {
	Token   Token
	Package string
	Kind    Kind
	// FromStore says that the store named the token: in a notification, a list or a signed proof.
	FromStore bool
	// Linked says that only a successor's answer named the token, so nobody asked for it.
	Linked bool
	Void   *Void
	// Reversal names an order whose refund was undone, and when.
	Reversal *Void
	// OrderedAt is the time of the subscription's order that the store signed, if it signed one.
	OrderedAt time.Time
	// Resubscribed says that this order started the subscription again.
	Resubscribed   bool
	Revoked        bool
	PauseScheduled bool
	Claim          *Claim
	// SentAt is a notification's own time, if it has one.
	SentAt time.Time
}

// FetchTrigger asks about a stored purchase, with no news of it.
func (p *Purchase) FetchTrigger() FetchTrigger {
	return FetchTrigger{Token: p.Token, Package: p.Package}
}

// Proof is what a store reads from the proof of purchase that an app presents.
type Proof struct {
	Token Token
	// Package is set if the store signed the proof, and so are Kind and, for a subscription, Order.
	Package string
	Kind    Kind
	Order   SignedOrder
}

// TriggerOfClaim asks about a purchase that a user or an import presents. The claim
// may leave out its package when the proof names it, or the store has only one app.
func (c *Catalog) TriggerOfClaim(claim Claim, proof Proof, productID string) (FetchTrigger, error) {
	store := proof.Token.Origin()
	pkg, err := c.ResolvePackage(store, cmp.Or(proof.Package, claim.Package))
	claim.Package, claim.Order = pkg, proof.Order
	product, _ := c.Product(store, pkg, productID)
	return FetchTrigger{
		Token: proof.Token, Package: pkg, Kind: cmp.Or(proof.Kind, product.Type.Kind()),
		FromStore: proof.Package != "", OrderedAt: proof.Order.At, Claim: &claim,
	}, err
}

// Packages lists the apps that the token may belong to, likeliest first. Until
// the store has spoken, one caller's wrong hint must not hide another's right one.
func (p *Purchase) Packages(trigger FetchTrigger) []string {
	switch {
	case p.Answer != nil:
		return []string{p.Package}
	case trigger.FromStore || (trigger.Claim != nil && !p.NamedByStore):
		return []string{trigger.Package}
	}
	packages := []string{cmp.Or(p.Package, trigger.Package)}
	for _, claim := range p.Claims {
		if !p.NamedByStore && !slices.Contains(packages, claim.Package) {
			packages = append(packages, claim.Package)
		}
	}
	return packages
}

// StillHolds reports whether a fetch may be applied although the purchase has
// changed since it was read. Otherwise the fetch might be older than the stored answer.
func (p *Purchase) StillHolds(f Fetch) bool {
	if f.Failure == FailureUnavailable || (f.Failure == FailureNotFound && p.Answer == nil) {
		return true
	}
	if !p.FetchOwed.At.IsZero() || p.Unrecognized != "" {
		return false
	}
	if f.Answer == nil {
		return p.Gone && f.Failure == FailureGone
	}
	fetched := *f.Answer
	if p.Answer != nil && fetched.Acknowledged && !p.Acknowledgment.DoneAt.IsZero() {
		// Our own acknowledgment changed the etag, and does not count as a difference.
		fetched.Acknowledged, fetched.Etag = p.Answer.Acknowledged, p.Answer.Etag
	}
	return !p.Gone && reflect.DeepEqual(p.Answer, &fetched)
}
