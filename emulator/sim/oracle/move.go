package oracle

import (
	"net/http"
	"strings"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// The promises of a move from an old backend.
const (
	ShadowOnlyReads Invariant = "shadow-only-reads"
	PaidOnce        Invariant = "paid-once"
)

// An app's own library may consume a pack before the app verifies it, for this long after the payment.
const libraryConsumesWithin = 3 * day

// move follows a history that begins in shadow mode, beside an old backend.
type move struct {
	// live is the rollout of credits_on: verify, and anyPack that of credits_on: any. Each is zero until it begins.
	live, anyPack period
	packs         map[*purchase]*pack
}

// pack is what the ledger says about a consumable during a move.
type pack struct {
	// paidByOldAt is when the old backend paid and consumed it.
	paidByOldAt time.Time
	// sentAt is when an app first sent it, and verifiedAt when the last request that succeeded began.
	sentAt, verifiedAt time.Time
	// shadowed holds from an answer that a shadow instance stored, until a live one stores an answer that shows it unconsumed.
	shadowed bool
}

func (m *move) pack(p *purchase) *pack {
	if m.packs[p] == nil {
		m.packs[p] = &pack{}
	}
	return m.packs[p]
}

// BeginsInShadow notes that the first catalog has mode: shadow.
func (o *Oracle) BeginsInShadow() { o.move = &move{packs: map[*purchase]*pack{}} }

// WentLive notes the deploy of credits_on: verify. Shadow instances take requests until overlapEnds.
func (o *Oracle) WentLive(overlapEnds time.Time) { o.move.live = period{o.now(), overlapEnds} }

// CreditsAnyPack notes the deploy of credits_on: any.
func (o *Oracle) CreditsAnyPack(overlapEnds time.Time) { o.move.anyPack = period{o.now(), overlapEnds} }

// Presented reports whether an app has sent the token to the server.
func (o *Oracle) Presented(token string) bool { return len(o.purchase(token).presenters) > 0 }

// PaidByOldBackend notes that the old backend has paid and consumed a pack.
func (o *Oracle) PaidByOldBackend(token string) {
	o.move.pack(o.purchase(token)).paidByOldAt = o.now()
}

func (o *Oracle) inShadow(r *Request) bool {
	return o.move != nil && (r.Shadow || o.move.live.from.IsZero())
}

// PlayCalled judges a call to Play, whether or not it arrives. Decoding an integrity token is a POST that changes nothing.
func (o *Oracle) PlayCalled(r *Request, method, path string) {
	if !o.inShadow(r) {
		return
	}
	if o.compared[ShadowOnlyReads]++; method != http.MethodGet && !strings.HasSuffix(path, ":decodeIntegrityToken") {
		o.fail(ShadowOnlyReads, "%s sent %s %s in shadow mode", r.Kind, method, path)
	}
}

// AcknowledgmentAlerted judges the log line that raises the alert, or the event that goes with it.
func (o *Oracle) AcknowledgmentAlerted(r *Request) {
	if o.inShadow(r) {
		o.fail(ShadowOnlyReads, "%s raised an acknowledgment alert in shadow mode", r.Kind)
	}
}

func (o *Oracle) notePackSent(p *purchase) {
	if o.move != nil {
		o.move.pack(p).sentAt = first(o.move.pack(p).sentAt, o.now())
	}
}

func (o *Oracle) notePackVerified(r *Request, p *purchase) {
	if o.move != nil {
		o.move.pack(p).verifiedAt = last(o.move.pack(p).verifiedAt, r.began)
	}
}

// checkPaidOnce judges a purchase's new document before it is taken in.
func (o *Oracle) checkPaidOnce(r *Request, p *purchase, doc Fields) {
	if o.move == nil {
		return
	}
	k := o.move.pack(p)
	if answer := r.readings[p]; answer != nil && doc.Map("answer") != nil {
		k.shadowed = o.inShadow(r) || (k.shadowed && answer.consumed())
	}
	if creditedUnits(doc) <= creditedUnits(p.doc) {
		return
	}
	truth, _ := o.play.Truth(p.token)
	looksConsumedByLibrary := !k.shadowed && !k.sentAt.IsZero() && k.sentAt.Sub(truth.PaidAt) < libraryConsumesWithin
	switch o.compared[PaidOnce]++; {
	case o.inShadow(r):
		o.fail(PaidOnce, "%s was credited in shadow mode", p.id)
	case !k.paidByOldAt.IsZero() && !looksConsumedByLibrary:
		o.fail(PaidOnce, "%s was credited, and the old backend paid it at %s", p.id, stamp(k.paidByOldAt))
	case k.sentAt.IsZero() && o.move.anyPack.from.IsZero():
		o.fail(PaidOnce, "%s was credited under credits_on: verify, and no app has sent it", p.id)
	}
}

// paysIfVerified reports whether the server is the backend that must pay the pack, once an app has verified it.
func (o *Oracle) paysIfVerified(p *purchase) bool {
	return o.move == nil || (o.longAgo(o.move.live.until) && o.move.pack(p).paidByOldAt.IsZero())
}

// paysOnRestore reports whether the payer's restore must leave the pack paid. It is refused if they are locked out.
func (o *Oracle) paysOnRestore(p *purchase, truth fakeplay.Truth) bool {
	if p.owner() != "" && o.lockedOut(o.customer(p.owner())) {
		return o.mustHavePaid(p, truth)
	}
	return o.paysIfVerified(p)
}

// mustHavePaid reports whether the server has had to pay the pack by now.
func (o *Oracle) mustHavePaid(p *purchase, truth fakeplay.Truth) bool {
	if o.move == nil {
		return true
	}
	// Until the move is over, a pack that the app consumed itself looks like one that the old backend paid.
	over := o.move.anyPack.until
	if p.consumedByApp && (over.IsZero() || !o.worked(over, truth.ConsumedAt)) {
		return false
	}
	verified := o.move.pack(p).verifiedAt.After(o.customer(p.owner()).erasedAt)
	return o.paysIfVerified(p) && (verified || o.longAgo(over))
}

// inChargeSince is when the last shadow instance stopped taking requests. It is zero if there never was one.
func (o *Oracle) inChargeSince() (since time.Time, inCharge bool) {
	if o.move == nil {
		return time.Time{}, true
	}
	return o.move.live.until, !o.move.live.until.IsZero()
}
