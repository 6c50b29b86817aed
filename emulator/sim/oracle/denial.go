package oracle

import "time"

// denied notes Play's wrong 404 or 410. The server may ask only daily once the denials have lasted
// a day, or a minute if nothing but a user's word speaks for the token.
func (o *Oracle) denied(p *purchase, gone bool) {
	p.denials = period{first(p.denials.from, o.now()), o.now()}
	p.calledGone = p.calledGone || gone
	switch {
	case p.known == nil && !p.notified && !gone && o.now().Sub(p.denials.from) >= time.Minute:
		p.backOffEnds, p.deniedUntil = o.now().Add(day), o.now().Add(day)
	case p.deniedForADay():
		// Its retries must still close in on the deadline to acknowledge.
		p.backOffEnds, p.deniedUntil = o.now().Add(day), o.now()
	}
}

// deniedForADay allows some minutes for slow calls, since the server counts from its commits.
func (p *purchase) deniedForADay() bool {
	return p.denials.until.Sub(p.denials.from) >= day-5*time.Minute
}

func (o *Oracle) backingOff(p *purchase) bool {
	return !p.backOffEnds.IsZero() && !o.longAgo(p.backOffEnds)
}

// allowWriteOff lets the server stop asking when a wrong denial costs nothing, because the purchase has ended, or
// when nothing but a user's word speaks against the denial. The token then counts as unknown until it is named again.
func (o *Oracle) allowWriteOff(r *Request, p *purchase) {
	if r.readings[p] != nil || !p.doc.Time("due_at").IsZero() {
		return
	}
	truth, _ := o.play.Truth(p.token)
	gone, unproven := p.calledGone, p.known == nil && !p.notified
	rental := o.rules.Products[truth.Products[0]].Rental
	ranOut := rental > 0 && p.known != nil && p.known.paid() && !truth.PaidAt.Add(rental).After(o.now())
	if ended := p.superseded || !truth.EndedAt.IsZero() || ranOut; (gone && (ended || unproven)) || (unproven && p.deniedForADay()) {
		p.learned = learned{known: p.known, follows: p.follows, writtenOffAt: o.now()}
	}
}

// doubtsGone reports whether support asks about a token that was never read, and whose true 410 still looks like
// a wrong one. The server retries for a week after a notification, which may have come four days late.
func (o *Oracle) doubtsGone(r *Request) bool {
	p := o.byID[Hash(r.Token)]
	return r.Kind == AskPlay && p != nil && p.forgotten && p.known == nil && p.notified && o.now().Sub(p.notifiedAt) < 12*day
}
