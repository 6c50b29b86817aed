package oracle

import (
	"maps"
	"slices"
	"time"
)

// erasePurchase starts the purchase's story again. The ledger keeps the coins that it gave, as a refund can no longer reach them.
func (o *Oracle) erasePurchase(r *Request, p *purchase, was Fields) {
	if owner := was.Text("owner"); owner != "" {
		o.checkErasable(r, o.customer(owner))
	}
	if units := creditedUnits(was); units > 0 {
		truth, _ := o.play.Truth(p.token)
		o.customer(was.Text("owner")).person.coins += units * o.coinsEach(truth)
		p.paidOut = true
	}
	p.learned, p.erased, p.run.severed, p.notBefore.atLeast = learned{}, true, true, time.Time{}
	p.movedAt, p.given.least = time.Time{}, 0
	maps.DeleteFunc(o.journal.told, func(key [2]string, _ int) bool { return key[0] == p.id })
}

// eraseCustomer writes off what the account held.
func (o *Oracle) eraseCustomer(r *Request, c *customer) {
	o.checkErasable(r, c)
	c.person.coins -= coins(c.doc)
	c.person.rolloverGone += c.balance(Rollover)
	c.person.appleRolloverGone += c.balance(AppleRollover)
	c.trialUses = nil
	// The deletion is meant to cut the link from a merged guest, whose ID token the app has dropped.
	c.lost = c.lost || (c.doc.Text("merged_into") != "" && !c.signedIn)
	c.called, c.signedIn, c.helped, c.erasedAt = false, false, true, o.now()
	clear(c.grants)
	if !c.trial.atMost.IsZero() {
		c.trial = span{time.Time{}, o.now()}
	}
}

// halfErased reports whether an erasure has taken a purchase, whose allowances the customer keeps until its last commit.
func (o *Oracle) halfErased(who *person) bool {
	return who.erasing() && slices.ContainsFunc(o.purchases, func(p *purchase) bool { return p.everErased && p.heldBy[who] })
}

func (o *Oracle) checkErasable(r *Request, c *customer) {
	if c.person != o.customer(r.Account).person {
		o.fail(Erased, "erasing %s took the data of %s, who is another person", r.Account, c.id)
	}
}

// checkReturn allows an erased token to be stored again only when someone asks for it, or while money still moves.
func (o *Oracle) checkReturn(r *Request, p *purchase, tombstone Fields) {
	if r.Token == p.token {
		return
	}
	truth, _ := o.play.Truth(p.token)
	if answer := r.readings[p]; answer != nil {
		renews := slices.ContainsFunc(answer.LineItems, func(item lineItem) bool { return item.AutoRenewingPlan.AutoRenewEnabled })
		// A read that trails a refund hides an acknowledgment whose call seemed to fail.
		hidden := answer.at.Before(truth.StaleUntil) && tombstone.Map("acknowledgment").Time("done_at").IsZero()
		if renews || hidden || truth.AcknowledgedAt.IsZero() || !truth.AcknowledgedAt.Before(answer.at) {
			return
		}
	}
	o.fail(Erased, "%s stored the erased token of %s again", r.Kind, p.id)
}
