package oracle

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// purchase is a token that Play issued: its line in the ledger, what the server could know, and what it stored.
type purchase struct {
	token, id string
	doc       Fields

	payer *person
	run   *run
	// replaces is the token before this one in the run.
	replaces *purchase
	// notBefore is the earliest start of a pass, after a move has changed its queue.
	notBefore span
	// movedAt is when a pass last moved alone, and given the time that its earlier owners had.
	movedAt time.Time
	given   struct{ least, most time.Duration }
	// presenters are the accounts that sent the token, and heldBy the people who have owned it.
	presenters    []*customer
	heldBy        map[*person]bool
	consumedByApp bool
	// claimants are the people whose claim the server accepted or saved.
	claimants []*person
	// erased holds while only a tombstone is stored. paidOut says that its coins were given before the erasure.
	erased, paidOut             bool
	everErased, lockoutReported bool

	// aheadOfCatalog says that it was bought while instances that lack its app still took requests.
	aheadOfCatalog bool
	// forgotten says that Play truly no longer keeps the purchase, which ended long ago.
	forgotten bool
	// calledGone says that a fault has made Play answer 410 since its last answer.
	calledGone bool
	// superseded says that a paid successor is known.
	superseded bool
	// cancelled says that a one-time purchase is known to be taken back.
	cancelled bool
	// revoked says that Play has sent a notification of a revocation.
	revoked bool
	// notifiedAt and voidedAt are Play's last notifications, delivered or not.
	notifiedAt, voidedAt time.Time
	learned
}

// learned is what the server has been told about a purchase since it was last erased.
type learned struct {
	// known is the latest of Play's answers that the server took in.
	known *reading
	// movedLate maps an expiry to an earlier one, at which the paid time may have ended.
	movedLate map[time.Time]time.Time
	// expiries holds every expiry that the answers showed, and suspendedAt is the last that showed a hold or a pause.
	expiries    []time.Time
	suspendedAt time.Time
	// follows is the linked or expired purchase.
	follows *purchase
	// heardAt is when the server first took responsibility, and heardPaidAt when it did after the payment.
	heardAt, heardPaidAt time.Time
	// changedAt is the latest happening that the server was told of.
	changedAt time.Time
	// refundHeard is the latest refund that the server was told of, and refundRepeatedAt the last commit that any caused.
	refundHeard, refundRepeatedAt      time.Time
	claimSavedAt, ownedAt, deliveredAt time.Time
	acknowledgmentJudged               bool
	// notified says that the server took in a notification.
	notified bool
	// denials spans Play's wrong 404s and 410s since its last answer.
	denials period
	// backOffEnds is how long those may delay the next fetch, and writtenOffAt when they let the server stop asking.
	backOffEnds, writtenOffAt time.Time
	// deniedUntil is when the time to acknowledge starts again after such a delay.
	deniedUntil time.Time
}

func (o *Oracle) purchase(token string) *purchase {
	id := Hash(token)
	if o.byID[id] == nil {
		o.byID[id] = &purchase{token: token, id: id, heldBy: map[*person]bool{}}
		o.purchases = append(o.purchases, o.byID[id])
	}
	return o.byID[id]
}

func (p *purchase) owner() string { return p.doc.Text("owner") }

// reading is one answer of Play's about a subscription or a one-time product.
type reading struct {
	serial int
	at     time.Time
	// askedAt is when the handler began.
	askedAt time.Time
	// truth is Play's own record at that time, in a history that sells allowances.
	truth fakeplay.Truth

	SubscriptionState       string
	LinkedPurchaseToken     string
	OutOfAppPurchaseContext struct{ ExpiredPurchaseToken string }
	TestPurchase            *struct{}
	LineItems               []lineItem

	PurchaseStateContext   struct{ PurchaseState string }
	PurchaseCompletionTime time.Time
	TestPurchaseContext    *struct{}
	ProductLineItem        []struct {
		ProductID           string
		ProductOfferDetails struct{ ConsumptionState string }
	}
}

type lineItem struct {
	ProductID               string
	ExpiryTime              time.Time
	LatestSuccessfulOrderID string
	OfferDetails            struct{ BasePlanID string }
	AutoRenewingPlan        struct {
		AutoRenewEnabled   bool
		InstallmentDetails struct{ PendingCancellation *struct{} }
	}
	DeferredItemReplacement, DeferredItemRemoval *struct{}
}

func (r *reading) state() string {
	return cmp.Or(strings.TrimPrefix(r.SubscriptionState, "SUBSCRIPTION_STATE_"), r.PurchaseStateContext.PurchaseState)
}

func (r *reading) test() bool { return r.TestPurchase != nil || r.TestPurchaseContext != nil }

func (r *reading) paid() bool { return !strings.HasPrefix(r.state(), "PENDING") }

func (r *reading) consumed() bool {
	return len(r.ProductLineItem) > 0 && r.ProductLineItem[0].ProductOfferDetails.ConsumptionState == "CONSUMPTION_STATE_CONSUMED"
}

// PlayAnswered notes what Play answered to a GET of that path.
func (o *Oracle) PlayAnswered(r *Request, path string, status int, body []byte) {
	if strings.HasSuffix(path, "/voidedpurchases") && status == http.StatusOK {
		r.notices = append(r.notices, parseVoids(body)...)
	}
	_, token, found := strings.Cut(path, "/tokens/")
	if !found {
		return
	}
	if o.isMadeUp(token) {
		o.madeUpFetched(r, token)
		return
	}
	p := o.asked(r, token)
	if status == http.StatusGone {
		p.forgotten, p.run.severed, o.wastedAt = true, true, o.now()
	}
	if status == http.StatusOK {
		o.readings++
		r.readings[p] = &reading{serial: o.readings, at: o.now(), askedAt: r.began}
		if o.sellsAllowances() {
			r.readings[p].truth, _ = o.play.Truth(token)
		}
		mustParse(body, r.readings[p])
	}
}

// asked notes a call about a real token, which outdates the answer that the handler holds.
func (o *Oracle) asked(r *Request, token string) *purchase {
	p := o.purchase(token)
	delete(r.readings, p)
	if r.fromApp() && p.owner() != "" && p.owner() != r.Account {
		o.wastedAt = o.now()
	}
	return p
}

// PlayFailed notes that a fault made Play refuse a GET of that path.
func (o *Oracle) PlayFailed(r *Request, path string, status int) {
	denied := status == http.StatusNotFound || status == http.StatusGone
	if denied {
		o.wastedAt = o.now()
	}
	_, token, found := strings.Cut(path, "/tokens/")
	if !found || o.isMadeUp(token) {
		return
	}
	if p := o.asked(r, token); denied {
		o.denied(p, status == http.StatusGone)
	}
}

// mustParse reads JSON that the fake Play wrote.
func mustParse[T any](data []byte, into *T) {
	if err := json.Unmarshal(data, into); err != nil {
		panic(err)
	}
}

// record takes an answer as known. A later one is never unlearned.
func (o *Oracle) record(p *purchase, r *reading) {
	if r == nil || (p.known != nil && p.known.serial > r.serial) {
		return
	}
	p.noteReading(r, o.now())
	p.known, p.heardAt = r, first(p.heardAt, o.now())
	if r.at.After(p.denials.until) {
		p.denials, p.backOffEnds, p.writtenOffAt, p.calledGone = period{}, time.Time{}, time.Time{}, false
	}
	p.cancelled = p.cancelled || r.state() == "CANCELLED"
	if r.paid() {
		p.heardPaidAt = first(p.heardPaidAt, o.now())
	}
	if token := cmp.Or(r.LinkedPurchaseToken, r.OutOfAppPurchaseContext.ExpiredPurchaseToken); token != "" {
		p.follows = o.purchase(token)
		if !p.follows.erased && p.follows.writtenOffAt.IsZero() {
			p.follows.heardAt = first(p.follows.heardAt, o.now())
		}
		p.follows.superseded = p.follows.superseded || (r.LinkedPurchaseToken != "" && r.paid())
	}
}

// notice is word that something happened to a token.
type notice struct {
	token         string
	at            time.Time
	void, partial bool
	// revoked marks the notification of a revocation, which Play's reads can trail as they do a void.
	revoked bool
}

func parseNotice(message []byte) notice {
	type about struct {
		PurchaseToken                string
		RefundType, NotificationType int
	}
	var n struct {
		EventTimeMillis                                                                  json.Number
		SubscriptionNotification, OneTimeProductNotification, VoidedPurchaseNotification about
	}
	mustParse(message, &n)
	void := n.VoidedPurchaseNotification
	return notice{
		token: cmp.Or(n.SubscriptionNotification.PurchaseToken, n.OneTimeProductNotification.PurchaseToken, void.PurchaseToken),
		at:    millis(n.EventTimeMillis), void: void.PurchaseToken != "", partial: void.RefundType == 2,
		revoked: n.SubscriptionNotification.NotificationType == 12,
	}
}

func parseVoids(body []byte) (voids []notice) {
	var list struct {
		VoidedPurchases []struct {
			PurchaseToken    string
			VoidedTimeMillis json.Number
			VoidedQuantity   int
		}
	}
	mustParse(body, &list)
	for _, row := range list.VoidedPurchases {
		voids = append(voids, notice{row.PurchaseToken, millis(row.VoidedTimeMillis), true, row.VoidedQuantity > 0, false})
	}
	return voids
}

func millis(n json.Number) time.Time {
	ms, _ := n.Int64() // the fake Play always sends it
	return time.UnixMilli(ms).UTC()
}

// Notified notes a notification as it leaves Play, and reports whether it tells of a void.
func (o *Oracle) Notified(message []byte) (void bool) {
	n := parseNotice(message)
	if n.token == "" {
		return false
	}
	p := o.purchase(n.token)
	p.revoked = p.revoked || n.revoked
	if p.notifiedAt = o.now(); n.void {
		p.voidedAt = o.now()
	}
	return n.void
}

// heard notes that the server has taken responsibility for a notice. A write-off since it began to do so stands.
func (o *Oracle) heard(n notice, began time.Time) {
	if n.token == "" {
		return
	}
	p := o.purchase(n.token)
	if p.erased || !p.writtenOffAt.Before(began) {
		return
	}
	p.heardAt, p.changedAt = first(p.heardAt, o.now()), last(p.changedAt, n.at)
	if truth, _ := o.play.Truth(n.token); !truth.PaidAt.IsZero() && !n.at.Before(truth.PaidAt.Truncate(time.Millisecond)) {
		p.heardPaidAt = first(p.heardPaidAt, o.now())
	}
	if n.void || n.revoked {
		p.refundHeard = last(p.refundHeard, n.at)
	}
	if n.void {
		p.cancelled = p.cancelled || !n.partial
		o.checkCustomer(p.owner())
	}
}
