package billing

import (
	"cmp"
	"slices"
	"time"
)

// Purchase is everything known about one token.
type Purchase struct {
	ID    PurchaseID `json:"id"`
	Token Token      `json:"token,omitzero"`
	// Provider is empty for Play. Read it through Origin.
	Provider Origin `json:"provider,omitzero"`
	// Package is a package name, a bundle id or a seller.
	Package string `json:"package_name,omitzero"`
	// Kind is only a hint until there is an Answer.
	Kind      Kind      `json:"kind,omitzero"`
	CreatedAt time.Time `json:"created_at,omitzero"`
	Imported  bool      `json:"imported,omitzero"`
	// Sequence numbers the journal entries made while there was no owner.
	Sequence Sequence `json:"sequence,omitzero"`

	Owner AccountID `json:"owner,omitzero"`
	// Restorer is a deleted customer who owned the purchase against the store's account id.
	Restorer AccountID `json:"restorer,omitzero"`
	// VerifiedBy is the last owner who presented the token.
	VerifiedBy AccountID `json:"verified_by,omitzero"`
	// OwnerOrderAt is the time of the latest order that the owner has presented.
	OwnerOrderAt time.Time `json:"owner_order_at,omitzero"`
	// TransferredOrderAt is the time of the order that was current at support's last transfer.
	TransferredOrderAt time.Time `json:"transferred_order_at,omitzero"`
	// Unchecked says that the owner claimed the token after it was replaced, and
	// with no integrity check. A successor that needs the check does not inherit the owner.
	Unchecked bool `json:"unchecked,omitzero"`
	// OwnerUnproven says that nothing ties the owner to the subscription's current run.
	OwnerUnproven bool `json:"owner_unproven,omitzero"`
	// Claims wait, oldest first, for a fetch that succeeds.
	Claims   []Claim   `json:"claims,omitzero"`
	Refusals []Refusal `json:"refusals,omitzero"`
	// ClaimRefusedAt is when a claim was first refused because the owner is unseen.
	// It is cleared when the purchase is next recomputed with another or a seen owner, or has ended.
	ClaimRefusedAt time.Time `json:"claim_refused_at,omitzero"`

	// Answer is the store's last answer whose state was understood, if there was one.
	Answer *Answer `json:"answer,omitzero"`
	// Unrecognized is the store's last answer when its state was not understood.
	Unrecognized string `json:"unrecognized,omitzero"`
	// FetchedAt is when the last successful fetch began.
	FetchedAt time.Time `json:"fetched_at,omitzero"`
	FetchOwed Retry     `json:"fetch_owed,omitzero"`
	// RefusedSince is when the store first denied the token since its last answer.
	RefusedSince time.Time `json:"refused_since,omitzero"`
	// NamedByStore says that the token came from the store and not only from a caller.
	NamedByStore bool      `json:"named_by_play,omitzero"`
	NotifiedAt   time.Time `json:"notified_at,omitzero"`
	// ChangedAt is the store's own time on the first notification that still waits for an answer.
	ChangedAt time.Time `json:"changed_at,omitzero"`
	// ExpectedOrderAt is the time of the latest order that the store has signed.
	ExpectedOrderAt time.Time `json:"expected_order_at,omitzero"`
	// Reported is what an external seller has said.
	Reported Reported `json:"reported,omitzero"`
	// Gone says that the store no longer keeps the purchase.
	Gone bool `json:"gone,omitzero"`

	// The fields from here to Milestones describe the main item as of FetchedAt.
	State       State     `json:"state,omitzero"`
	ProductID   string    `json:"product_id,omitzero"`
	OrderID     string    `json:"order_id,omitzero"`
	ExpiresAt   time.Time `json:"expires_at,omitzero"`
	AccessUntil time.Time `json:"access_until,omitzero"`
	Milestones
	// OrderIDs holds the first order and the latest ones, for support to search by.
	OrderIDs   []string   `json:"order_ids,omitzero"`
	Payments   int64      `json:"payments,omitzero"`
	LastPaidAt time.Time  `json:"last_paid_at,omitzero"`
	TrialID    PurchaseID `json:"trial_id,omitzero"`
	// PaymentFailing holds from a failed renewal until the next payment.
	PaymentFailing bool `json:"payment_failing,omitzero"`
	// Play's answer shows no scheduled pause. PauseNoted says that a notification
	// told of one, and PausesAt is the period's end at which it would begin.
	PauseNoted bool      `json:"pause_noted,omitzero"`
	PausesAt   time.Time `json:"pauses_at,omitzero"`
	// PauseSentAt is the time of the latest such notification.
	PauseSentAt time.Time `json:"pause_sent_at,omitzero"`
	// Uncatalogued says that the catalog lacks one of the products.
	Uncatalogued bool `json:"uncatalogued,omitzero"`

	// Restarts counts how often the subscription started again under this token. An order
	// from before RunStart is not known to belong to the current run.
	Restarts int64     `json:"restarts,omitzero"`
	RunStart time.Time `json:"run_start,omitzero"`
	// ResubscribedAt is the time of the latest order that a notification called a restart.
	ResubscribedAt time.Time `json:"resubscribed_at,omitzero"`
	// Follows is the linked or expired purchase that came before this one.
	Follows    PurchaseID   `json:"follows,omitzero"`
	Successors []PurchaseID `json:"successors,omitzero"`
	// Replaces is set once this purchase, being paid, has retired the one it follows.
	Replaces   *Predecessor `json:"replaces,omitzero"`
	ReplacedBy PurchaseID   `json:"replaced_by,omitzero"`

	Voids []Void `json:"voids,omitzero"`
	// RefundedOrders holds the latest refunds by an operator that took nothing back.
	RefundedOrders []Void `json:"refunded_orders,omitzero"`
	// Reversals holds the latest refunds that were undone, each with the time of that.
	Reversals []Void `json:"reversals,omitzero"`
	// VoidHeardAt starts the later fetches that allow for the store lagging behind a void.
	VoidHeardAt time.Time `json:"void_heard_at,omitzero"`
	// RevocationNoted says that a notification told of a revocation that no fetch has shown.
	RevocationNoted bool  `json:"revocation_noted,omitzero"`
	RefundedUnits   int64 `json:"refunded_units,omitzero"`

	Credits []Credit     `json:"credits,omitzero"`
	Passes  []PassLength `json:"passes,omitzero"`
	Cycles  Cycles       `json:"cycles,omitzero"`
	// Meters holds usage on its way to the next owner, or while a refund may be reversed.
	Meters []Meter `json:"meters,omitzero"`
	// TakenBack holds the orders whose rollover credits were debited. Another account's copy of a meter may still list them.
	TakenBack []string `json:"taken_back,omitzero"`
	// Debits holds their amounts, while a reversal or a later answer can undo the refund.
	Debits []Debit `json:"debits,omitzero"`
	// TestCredits is whether a test purchase gives credits, where their number is limited.
	TestCredits TestCredits `json:"test_credits,omitzero"`
	// TestCountedFor holds the latest owners whose limit the purchase counts against.
	TestCountedFor []AccountID `json:"test_counted_for,omitzero"`
	// Hold is why the purchase is not delivered yet, while another backend may be doing that.
	Hold Hold `json:"hold,omitzero"`
	// PaidOut says that a consumable was delivered before, and earns no credits.
	PaidOut bool `json:"paid_out,omitzero"`

	Acknowledgment Acknowledgment `json:"acknowledgment,omitzero"`

	Figures   Figures   `json:"figures,omitzero"`
	Recording Recording `json:"recording,omitzero"`

	// DueAt is the earliest open duty, and Lane says how urgent the duties are.
	DueAt time.Time `json:"due_at,omitzero"`
	Lane  Lane      `json:"lane,omitzero"`
}

// Retry is a call to the store that is still to be made.
type Retry struct {
	At       time.Time `json:"at"`
	Failures int64     `json:"failures,omitzero"`
	// Since is when the first of these calls failed. An older document may lack it.
	Since time.Time `json:"since,omitzero"`
	// Problem is why the last call failed.
	Problem string `json:"problem,omitzero"`
}

func (p *Purchase) clone() *Purchase {
	c := *p
	c.Claims, c.Refusals, c.OrderIDs = slices.Clone(p.Claims), slices.Clone(p.Refusals), slices.Clone(p.OrderIDs)
	c.Successors, c.Voids, c.Credits = slices.Clone(p.Successors), slices.Clone(p.Voids), slices.Clone(p.Credits)
	return &c
}

// Origin is the store that sold the purchase.
func (p *Purchase) Origin() Origin { return cmp.Or(p.Provider, OriginPlay) }

// AppOrSeller gives the name of the purchase's app, or else of its external seller.
func (p *Purchase) AppOrSeller() (pkg, seller string) { return p.Origin().app(p.Package) }

func (p *Purchase) rules() storeRules { return stores[p.Origin()] }

func (p *Purchase) setToken(token Token) { p.Token, p.Provider = token, token.Origin().stored() }

// Hold keeps two backends from delivering one purchase.
type Hold string

// The holds.
const (
	// HoldShadow withholds credits and the acknowledgment until a fetch in live mode.
	HoldShadow Hold = "shadow"
	// HoldVerify withholds credits until an app verifies the purchase.
	HoldVerify Hold = "verify"
)

// TestCredits is empty until the purchase has been counted against its owner's limit.
type TestCredits string

// The results of that count.
const (
	TestCreditsGiven   TestCredits = "given"
	TestCreditsRefused TestCredits = "refused"
)

// withoutCredits reports whether the purchase gives only access.
func (p *Purchase) withoutCredits() bool {
	return p.Answer.FamilyShared || (p.Answer.Test && p.rules().openTesting && p.TestCredits != TestCreditsGiven)
}

// MainItem is the item that stands for the purchase in events and reports.
func (p *Purchase) MainItem() Item { return p.Answer.item(p.ProductID) }

// product is the catalog's entry for an item, if it says how to deliver it.
func (p *Purchase) product(cat *Catalog, item Item) (Product, bool) {
	product, ok := cat.Product(p.Origin(), p.Package, item.ProductID)
	_, hasPeriod := product.Rentals[item.PurchaseOptionID]
	return product, ok && product.Type.Kind() == p.Kind && (!item.Rental || hasPeriod)
}

// UnknownItems lists the items that the catalog cannot deliver.
func (p *Purchase) UnknownItems(cat *Catalog) []Item {
	if p.Answer == nil {
		return nil
	}
	return without(p.Answer.Items, func(item Item) bool {
		_, known := p.product(cat, item)
		return known
	})
}

// hasProduct reports whether the catalog's entry for any item matches.
func (p *Purchase) hasProduct(cat *Catalog, matches func(Product) bool) bool {
	return p.Answer != nil && slices.ContainsFunc(p.Answer.Items, func(item Item) bool {
		product, ok := p.product(cat, item)
		return ok && matches(product)
	})
}

// abandoned reports whether the purchase ended before it was ever paid.
func (p *Purchase) abandoned() bool {
	if p.Answer == nil {
		return false
	}
	endedUnpaid := (p.Kind == KindOneTime && p.Answer.Status == StatusExpired && p.PaidAt.IsZero()) || (p.Gone && !p.Answer.wasPaid())
	// A refund shows a payment that no fetch saw.
	return p.Answer.Status == StatusAbandoned || (endedUnpaid && len(p.Voids) == 0)
}

// superseded reports whether another token is known to follow the purchase.
func (p *Purchase) superseded() bool {
	return len(p.Successors) > 0 || p.Answer.CanceledBy == CanceledByReplacement
}
