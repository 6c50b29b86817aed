package oracle

import (
	"slices"
	"time"
)

// Kind says what a handler was asked to do.
type Kind string

// The kinds of request.
const (
	Verify      Kind = "verify"
	Restore     Kind = "restore"
	Spend       Kind = "spend"
	StartTrial  Kind = "start trial"
	CancelTrial Kind = "cancel trial"
	Merge       Kind = "merge"
	SignIn      Kind = "sign in"
	View        Kind = "view"
	// AppleClaim is a verify or a restore with a JWS.
	AppleClaim Kind = "claim with a JWS"

	Grant        Kind = "grant"
	RevokeGrant  Kind = "revoke grant"
	Adjust       Kind = "adjust credits"
	ExtendTrial  Kind = "extend trial"
	Transfer     Kind = "transfer"
	SupportMerge Kind = "merge by support"
	Erase        Kind = "erase"
	Reverse      Kind = "reverse a spend"
	BackendView  Kind = "view by the backend"
	Report       Kind = "report by the backend"
	Backfill     Kind = "backfill"
	// AskPlay has Play cancel, defer, revoke or refund, or answers a refund review.
	AskPlay Kind = "ask Play"

	Notification Kind = "notification"
	Acknowledge  Kind = "acknowledge"
	Sweep        Kind = "sweep"
	// RefundList also reads Apple's notification history.
	RefundList        Kind = "refund list"
	AppleNotification Kind = "Apple's notification"
)

// Request is one run of a handler. Only the fields that its kind needs are set.
type Request struct {
	Kind Kind
	// Account is the caller, or the customer whom support acts on.
	Account string
	// SignedIn says that the caller's ID token is not anonymous.
	SignedIn bool
	// Previous is the account that a merge empties.
	Previous string
	Token    string
	Key      string
	// Coins is the change to the balance, so a spend's is negative.
	Coins int64
	// Balance and Amount are those of a spend.
	Balance     string
	Amount      int64
	Entitlement string
	Until       time.Time
	By          time.Duration
	// Message is Play's notification.
	Message []byte
	// Sale is an original transaction id, or a web subscription's id.
	Sale string
	// OrderedAt is the date of the transaction in a JWS, and Notice the UUID of Apple's notification.
	OrderedAt time.Time
	Notice    string
	Terms     Terms
	// Shadow says that the instance's catalog has mode: shadow.
	Shadow bool
	// Duplicate marks a sweep that the scheduler started beside another.
	Duplicate bool

	began    time.Time
	troubled bool
	// decidedAt is when the handler sent its latest commit, which can land much later.
	decidedAt time.Time
	// totalsReadAt is when a handler that has decided went to read the daily totals, or zero.
	totalsReadAt time.Time
	// callerStored says that the caller was a customer when the request began.
	callerStored bool
	// dropped says that a fault has made the handler give up some work.
	dropped bool
	// readings are Play's answers that the handler holds and has yet to commit.
	readings      map[*purchase]*reading
	appleReadings map[*sale]*appleReading
	// notices are the notification, or the rows of the list of refunds.
	notices []notice
	// costs are what the handler did about made-up tokens.
	costs []cost
}

// Begin notes that a handler starts.
func (o *Oracle) Begin(r *Request) {
	r.began, r.readings, r.appleReadings = o.now(), map[*purchase]*reading{}, map[*sale]*appleReading{}
	if r.Kind == Notification {
		r.notices = []notice{parseNotice(r.Message)}
	}
	if !r.fromApp() {
		return
	}
	caller := o.customer(r.Account)
	caller.calledAsGuest, r.callerStored = caller.calledAsGuest || !r.SignedIn, caller.doc != nil
	switch {
	case r.Kind == Merge:
		o.customer(r.Previous).calledAsGuest = true
	case r.Kind == AppleClaim:
		o.presentedJWS(caller, r.Sale, r.OrderedAt)
	case o.isMadeUp(r.Token):
		o.madeUpSent(caller, r.Token)
	case r.Token != "":
		p := o.purchase(r.Token)
		p.presenters = append(p.presenters, caller)
		o.notePackSent(p)
	}
}

func (r *Request) fromApp() bool {
	return slices.Contains([]Kind{Verify, Restore, AppleClaim, Spend, StartTrial, CancelTrial, Merge, SignIn, View}, r.Kind)
}

// ConsumeFailed notes a fault that leaves everything else working, acknowledgments too.
func (o *Oracle) ConsumeFailed(r *Request) { r.troubled, o.consumeFailedAt = true, o.now() }

// Troubled notes that a fault was injected into the handler.
func (o *Oracle) Troubled(r *Request) {
	r.troubled = true
	o.Unwell(o.now())
}

// Committing notes that the handler sends a commit.
func (o *Oracle) Committing(r *Request) {
	r.decidedAt, r.totalsReadAt = first(r.totalsReadAt, o.now()), time.Time{}
}

// Reading notes that the handler reads a collection. The daily totals are read between a decision and its commit.
func (o *Oracle) Reading(r *Request, collection string) {
	if r.totalsReadAt = (time.Time{}); collection == dailyTotals {
		r.totalsReadAt = o.now()
	}
}

// Dropped notes that a fault made the handler give up what a store had told it.
func (o *Oracle) Dropped(r *Request) {
	r.dropped = true
	clear(r.readings)
	clear(r.appleReadings)
}
