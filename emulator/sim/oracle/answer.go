package oracle

import (
	"encoding/json"
	"net/http"
	"strings"
)

type answer struct {
	Code     string
	Saved    bool
	Failed   int
	Purchase struct{ Granted bool }
	Error    *answer
	Results  []answer
}

// Answered judges the end of a handler that did not crash. A Pub/Sub handler's
// status is 200 or 500.
func (o *Oracle) Answered(r *Request, status int, body []byte) {
	a := o.parseAnswer(r, status, body)
	r.troubled = r.troubled || r.began.Before(o.throttledUntil)
	o.charge(r)
	failed := status >= http.StatusInternalServerError || (a.Failed > 0 && r.Kind != Backfill) || strings.HasSuffix(a.Code, "_unavailable")
	if failed && !r.troubled && !o.mayFail(r, a) {
		o.fail(NoOwnFailure, "%s failed though nothing was injected: %d %s", r.Kind, status, body)
	}
	if !failed {
		o.recordUnwritten(r)
		o.appleWorkDone(r)
	}
	if r.fromApp() && status == http.StatusOK && a.Code == "" {
		o.recordCaller(r)
	}
	switch {
	case o.isMadeUp(r.Token):
	case a.Code == "rate_limited":
		o.fail(NoLockout, "%s of %s, who sent nothing in excess, was rate-limited", r.Kind, r.Account)
	case r.Kind == Verify || r.Kind == Restore:
		o.claimAnswered(r, a)
	case r.Kind == AppleClaim:
		o.appleClaimAnswered(r, a)
	case failed:
	case r.Kind == Report:
		o.reportAnswered(r, status, a)
	case r.Kind == AppleNotification && status != http.StatusOK:
		o.fail(TrueAnswers, "Apple's own notification was refused: %s", body)
	case r.Kind == Reverse:
		o.reversalAnswered(r, status, a)
	case r.Key != "":
		o.keyedAnswered(r, status, a)
	default:
		o.noticesAnswered(r)
	}
}

// mayFail reports whether a handler may give this failure though it met no fault.
func (o *Oracle) mayFail(r *Request, a answer) bool {
	rationed := (a.Code == "play_unavailable" || a.Code == "app_store_unavailable") && o.mayRation(r)
	return rationed || (a.Saved && o.awaitsLaterOrder(r)) || (a.Code == "play_unavailable" && o.doubtsGone(r))
}

// parseAnswer takes a restore's one result as the answer.
func (o *Oracle) parseAnswer(r *Request, status int, body []byte) (a answer) {
	if len(body) > 0 && json.Unmarshal(body, &a) != nil {
		o.fail(TrueAnswers, "%s answered %d with a body that is not JSON: %s", r.Kind, status, body)
	}
	if len(a.Results) == 1 {
		a = a.Results[0]
	}
	if a.Error != nil {
		return *a.Error
	}
	return a
}

// recordCaller notes that the server now knows who the user is. Only a sign-in has to create the customer.
func (o *Oracle) recordCaller(r *Request) {
	caller := o.customer(r.Account)
	if (r.Kind == SignIn || (r.callerStored && !r.troubled)) && caller.erasedAt.Before(r.began) {
		caller.called, caller.signedIn = true, caller.signedIn || r.SignedIn
	}
}

func (o *Oracle) keyedAnswered(r *Request, status int, a answer) {
	switch {
	case status == http.StatusOK && o.applied[r.Key] == "":
		o.fail(TrueAnswers, "%s with key %s succeeded and had no effect", r.Kind, r.Key)
	case r.Kind == Spend && status != http.StatusOK && o.applied[r.Key] == r.Account && !o.closed[r.Key]:
		o.fail(TrueAnswers, "the spend with key %s was made, and refused with %s", r.Key, a.Code)
	}
}

// noticesAnswered holds the server to the notification that it accepted, or to the list of refunds that it read.
func (o *Oracle) noticesAnswered(r *Request) {
	switch {
	case r.Kind == Notification:
		o.heard(r.notices[0], r.began)
		if p := o.byID[Hash(r.notices[0].token)]; p != nil && !p.erased {
			p.notified = true
		}
	case r.Kind == RefundList && !r.troubled:
		for _, void := range r.notices {
			o.heard(void, void.at)
		}
		o.listedThrough = last(o.listedThrough, r.began)
	}
}

// recordUnwritten holds a handler to what it read, even if it chose not to write it down.
func (o *Oracle) recordUnwritten(r *Request) {
	for _, p := range o.purchases {
		if unwritten := r.readings[p]; unwritten != nil && !p.erased {
			o.record(p, unwritten)
			o.checkCustomer(p.owner())
		}
	}
}

func (o *Oracle) claimAnswered(r *Request, a answer) {
	p := o.purchase(r.Token)
	truth, _ := o.play.Truth(r.Token)
	if a.Code == "" || a.Saved {
		p.claimants = append(p.claimants, o.customer(r.Account).person)
	}
	switch {
	case a.Code == "" && !p.heldBy[o.customer(r.Account).person]:
		o.fail(TrueAnswers, "%s was told that %s is theirs, and it never was", r.Account, p.id)
	case p.erased || !p.writtenOffAt.Before(r.began):
	case a.Code == "":
		p.heardAt = first(p.heardAt, o.now())
		o.notePackVerified(r, p)
		if a.Purchase.Granted {
			p.deliveredAt = first(p.deliveredAt, o.now())
		}
	case a.Saved && o.customer(r.Account).erasedAt.After(r.began):
		// The erasure took the claim before the answer arrived.
	case a.Saved:
		o.heard(notice{token: r.Token, at: r.began}, r.began)
		if !o.rules.Products[truth.Products[0]].Gated && !o.everRefused(truth) {
			p.claimSavedAt = first(p.claimSavedAt, o.now())
		}
	case a.Code == "purchase_not_found" && !r.troubled:
		o.fail(TrueAnswers, "%s was told that Play does not know %s", r.Account, p.id)
	}
}
