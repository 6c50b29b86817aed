package oracle

import (
	"encoding/base64"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/entitled/entitled/emulator/fakeappstore"
)

// appleSale is what Apple has told the server about one original transaction id.
type appleSale struct {
	originalID string
	// known is the latest of Apple's answers that the server took in.
	known *appleReading
	// firstKnownOrder is the time of the order in the first such answer.
	firstKnownOrder time.Time
	// seen holds the transaction id of each such answer.
	seen map[string]bool
	// graceEnds holds the end of each grace period that an answer showed, by transaction id.
	graceEnds map[string]time.Time
	// disputed says that word of a refund may have been stored since that answer.
	disputed bool
	// untold holds each notification that the server has not taken in, by its UUID.
	untold map[string]appleNotice
	// toldAt is when the server last took one in, or a claim.
	toldAt     time.Time
	claimSaved bool
	// notBefore is the latest start of a pass, after a move has changed its queue.
	notBefore time.Time
	// moved says that a pass has left a queue, and so may have given part of its time.
	moved bool
	appleCredits
}

// appleNotice is a notification's type, and the time under which Apple's history lists it as lost.
// The time is zero once a delivery is on its way.
type appleNotice struct {
	kind   string
	lostAt time.Time
}

// awaits reports whether the server has yet to take in a notification of one of these types.
func (a *appleSale) awaits(types ...string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(a.untold)), func(n appleNotice) bool { return slices.Contains(types, n.kind) })
}

// appleReading is one answer of Apple's about a purchase.
type appleReading struct {
	serial      int
	at          time.Time
	status      fakeappstore.Status
	transaction struct {
		TransactionID, ProductID, Environment, AppAccountToken, InAppOwnershipType string
		PurchaseDate, ExpiresDate, RevocationDate                                  int64
	}
	renewal struct{ AutoRenewStatus, GracePeriodExpiresDate int64 }
}

func (r *appleReading) test() bool {
	return r.transaction.Environment == string(fakeappstore.Sandbox)
}

func (r *appleReading) purchasedAt() time.Time { return time.UnixMilli(r.transaction.PurchaseDate) }

// SellsInAppStore gives the oracle the fake App Store, whose records it judges by.
func (o *Oracle) SellsInAppStore(store *fakeappstore.Store) { o.appStore = store }

func (o *Oracle) appleTruth(s *sale) fakeappstore.Truth {
	truth, _ := o.appStore.Truth(s.apple.originalID)
	return truth
}

// appleSale adds the purchase on first sight, as Apple announces it before the buyer has the receipt.
func (o *Oracle) appleSale(originalID string) *sale {
	if o.saleBy[originalID] == nil {
		truth, _ := o.appStore.Truth(originalID)
		s := o.addSale(strings.Join([]string{"app_store", string(truth.Environment), truth.BundleID, originalID}, ":"), originalID)
		s.apple = &appleSale{originalID: originalID, untold: map[string]appleNotice{}, seen: map[string]bool{}, graceEnds: map[string]time.Time{}}
	}
	return o.saleBy[originalID]
}

// BoughtFromApple notes who made a purchase, a plan change or a restart. A restart also restarts the family's copies.
func (o *Oracle) BoughtFromApple(person, originalID string) {
	bought := o.appleSale(originalID)
	for _, s := range o.sales {
		if s.apple == nil {
			continue
		}
		truth := o.appleTruth(s)
		from := last(truth.StartedAt, truth.Transactions[0].PurchasedAt)
		switch {
		case len(s.terms) > 0 && !from.After(s.terms[len(s.terms)-1].from):
		case s == bought:
			s.terms = append(s.terms, term{payer: o.person(person), from: from})
		default:
			s.terms = append(s.terms, term{payer: s.payer(), from: from})
		}
	}
}

// AppleNotified notes a notification as it leaves Apple. The time is zero unless it is lost.
func (o *Oracle) AppleNotified(n fakeappstore.Notification, lostAt time.Time) {
	o.appleSale(n.OriginalTransactionID).apple.untold[n.UUID] = appleNotice{n.Type, lostAt}
}

// AppleThrottles notes that Apple has asked for no calls until then, so a handler may fail without making one.
func (o *Oracle) AppleThrottles(until time.Time) {
	o.throttledUntil = last(o.throttledUntil, until)
	o.Unwell(until)
}

// AppleAnswered notes what Apple answered to a GET of that path.
func (o *Oracle) AppleAnswered(r *Request, urlPath string, status int, body []byte) {
	s := o.saleBy[path.Base(urlPath)]
	if s == nil {
		return
	}
	if r.fromApp() && s.owner() != "" && s.owner() != r.Account {
		o.wastedAt = o.now()
	}
	if delete(r.appleReadings, s); status != http.StatusOK {
		return
	}
	type entry struct {
		OriginalTransactionID, SignedTransactionInfo, SignedRenewalInfo string
		Status                                                          fakeappstore.Status
	}
	var answer struct {
		entry
		Data []struct{ LastTransactions []entry }
	}
	mustParse(body, &answer)
	for _, group := range answer.Data {
		if i := slices.IndexFunc(group.LastTransactions, func(e entry) bool { return e.OriginalTransactionID == s.apple.originalID }); i >= 0 {
			answer.entry = group.LastTransactions[i]
		}
	}
	if answer.SignedTransactionInfo == "" {
		return
	}
	o.readings++
	reading := &appleReading{serial: o.readings, at: o.now(), status: answer.Status}
	mustParse(payloadOf(answer.SignedTransactionInfo), &reading.transaction)
	if answer.SignedRenewalInfo != "" {
		mustParse(payloadOf(answer.SignedRenewalInfo), &reading.renewal)
	} else if reading.transaction.ExpiresDate != 0 {
		// One transaction does not say how its subscription stands.
		return
	}
	r.appleReadings[s] = reading
}

func payloadOf(jws string) []byte {
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(jws, ".")[1])
	if err != nil {
		panic(err)
	}
	return payload
}

func (o *Oracle) storeAppleSale(r *Request, s *sale, was Fields) {
	a, reading := s.apple, r.appleReadings[s]
	delete(r.appleReadings, s)
	switch {
	case r.Kind == Erase && s.erased:
		a.known, a.claimSaved, a.paidOut = nil, false, a.paidOut || len(was.List("credits")) > 0
	case r.Kind == Erase:
		a.claimSaved = false
	case s.erased:
	case reading != nil && (s.doc.Map("fetch_owed") == nil || !r.began.Before(o.throttledUntil)):
		// While Apple throttles, a handler's second fetch fails with no call that would outdate its first.
		o.recordApple(s, reading)
	case r.Kind == AppleNotification || r.Kind == RefundList:
		a.disputed = everRevoked(o.appleTruth(s))
	}
}

// recordApple takes an answer as known. A later one is never unlearned.
func (o *Oracle) recordApple(s *sale, reading *appleReading) {
	if a := s.apple; a.known == nil || a.known.serial < reading.serial {
		if a.known == nil {
			a.firstKnownOrder = reading.purchasedAt()
		}
		if reading.status == fakeappstore.GracePeriod {
			a.graceEnds[reading.transaction.TransactionID] = time.UnixMilli(reading.renewal.GracePeriodExpiresDate)
		}
		a.known, a.disputed, a.seen[reading.transaction.TransactionID] = reading, false, true
	}
}

func everRevoked(truth fakeappstore.Truth) bool { return happened(truth, "REFUND", "REVOKE") > 0 }

func happened(truth fakeappstore.Truth, types ...string) (times int) {
	for _, h := range truth.Log {
		if slices.Contains(types, h.Type) || slices.Contains(types, h.Subtype) {
			times++
		}
	}
	return times
}

func (a *appleSale) gives(rules Rules, entitlement string) span {
	r := a.known
	if r == nil || !rules.gives(r.transaction.ProductID, entitlement, r.test()) || r.transaction.RevocationDate != 0 {
		return span{}
	}
	end := time.UnixMilli(r.transaction.ExpiresDate)
	access := span{end, end}
	switch {
	case r.transaction.ExpiresDate == 0:
		access = span{forever, forever}
	case r.status == fakeappstore.GracePeriod:
		end = time.UnixMilli(r.renewal.GracePeriodExpiresDate)
		access = span{end, end}
	case r.status != fakeappstore.Active:
		return span{}
	case r.renewal.AutoRenewStatus == 0:
	case r.test():
		access = span{end.Add(testLeeway), end.Add(testLeeway)}
	default:
		access = span{end.Add(rules.Leeway), end.Add(rules.Leeway)}
	}
	if a.disputed {
		// A refund's notification may end a one-time purchase, or the leeway, before a fetch confirms it.
		access.atLeast = end
	}
	return access
}

// applePasses bounds the end of a customer's passes, which run one after another in order of payment.
func (o *Oracle) applePasses(c *customer) (end span) {
	var movedUntil time.Time
	for _, s := range o.ownedBy(c) {
		length := o.applePassLength(s)
		if length == 0 || s.apple.known.transaction.RevocationDate != 0 {
			continue
		}
		paidAt := s.apple.known.purchasedAt()
		end.atMost = last(last(end.atMost, paidAt), s.apple.notBefore).Add(length)
		switch {
		case s.apple.disputed || o.refused(s.apple.known.test()):
		case s.apple.moved:
			movedUntil = last(movedUntil, paidAt.Add(length))
		default:
			end.atLeast = last(end.atLeast, paidAt).Add(length)
		}
	}
	end.atLeast = last(end.atLeast, movedUntil)
	return end
}

func (o *Oracle) applePassLength(s *sale) time.Duration {
	if s.apple == nil || s.apple.known == nil {
		return 0
	}
	return o.rules.Products[s.apple.known.transaction.ProductID].Pass
}

// noteApplePassLeaves lets a pass that leaves a queue, and the passes that stay, keep the time that they have left.
func (o *Oracle) noteApplePassLeaves(leaving *sale) {
	if o.applePassLength(leaving) == 0 {
		return
	}
	owner := o.customer(leaving.owner())
	leaving.apple.moved = true
	busyUntil := earlier(o.applePasses(owner).atMost, o.now())
	for _, s := range o.ownedBy(owner) {
		if o.applePassLength(s) > 0 {
			s.apple.notBefore = last(s.apple.notBefore, busyUntil)
		}
	}
}

// appleWorkDone holds a handler that succeeded to what it read, and to the notifications that it took in.
func (o *Oracle) appleWorkDone(r *Request) {
	for _, s := range o.sales {
		a := s.apple
		if a == nil {
			continue
		}
		if unwritten := r.appleReadings[s]; unwritten != nil && !s.erased {
			o.recordApple(s, unwritten)
			o.checkCustomer(s.owner())
		}
		waiting := len(a.untold)
		maps.DeleteFunc(a.untold, func(uuid string, n appleNotice) bool {
			return uuid == r.Notice || (r.Kind == RefundList && !r.troubled && !n.lostAt.IsZero() && r.began.Sub(n.lostAt) >= HistoryDelay)
		})
		if len(a.untold) < waiting {
			a.toldAt = o.now()
		}
	}
}

// HistoryDelay is how old a notification is when a reading of Apple's history has to include it.
const HistoryDelay = 10 * time.Minute

// appleHappenings says which notifications must really have been due for each event about a sale.
var appleHappenings = map[string][]string{
	"product_purchased":    {"ONE_TIME_CHARGE"},
	"subscription_started": {"SUBSCRIBED"},
	"trial_started":        {"SUBSCRIBED"},
	"subscription_renewed": {"DID_RENEW", "UPGRADE"},
	"payment_failed":       {"DID_FAIL_TO_RENEW"},
	"grace_period_started": {"DID_FAIL_TO_RENEW"},
	"refunded":             {"REFUND", "REVOKE"},
	"refund_reversed":      {"REFUND_REVERSED"},
}

func (o *Oracle) checkSaleEvent(s *sale, name string) {
	if s.apple == nil || s.severed || appleHappenings[name] == nil {
		return
	}
	truth := o.appleTruth(s)
	key, times := [2]string{s.id, name}, happened(truth, appleHappenings[name]...)
	for term := range s.terms {
		if name == "subscription_renewed" && s.resemblesUpgrade(truth, term) {
			times++
		}
	}
	if name == "subscription_started" {
		times += s.upgradesAfterMissedRenewals(truth)
	}
	if o.journal.told[key]++; o.journal.told[key] > times {
		o.fail(TrueEvents, "%s of %s was told %d times, and happened %d times", name, s.id, o.journal.told[key], times)
	}
}
