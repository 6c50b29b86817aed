package oracle

import (
	"net/http"
	"slices"
	"time"
)

// spent is a spend that was made, and that nobody has reversed.
type spent struct {
	balance string
	amount  int64
	by      *customer
	at      time.Time
}

func (s spent) coins() int64 {
	if s.balance != "coins" {
		return 0
	}
	return s.amount
}

// givesBack reports whether a reversal's commit has a customer to return credits to. An erased one gets none.
func givesBack(docs []Document) bool {
	return slices.ContainsFunc(docs, func(doc Document) bool { return doc.Collection == Customers && doc.Fields.Text("user_id") != "" })
}

// reversed follows the commit that closes a spend's key.
func (o *Oracle) reversed(r *Request, docs []Document) {
	c := o.user(o.customer(r.Account))
	o.closed[r.Key] = true
	back, made := o.spends[r.Key]
	if !made || !givesBack(docs) {
		return
	}
	delete(o.spends, r.Key)
	o.compared[TrueAnswers]++
	c.person.coins += back.coins()
	if back.balance == Rollover {
		c.person.rolloverGone -= back.amount
	}
	for _, run := range o.runs {
		// Credits return only to a subscription that the customer still has.
		held := !run.severed && slices.ContainsFunc(o.supplies(c, r.decidedAt), func(s supply) bool { return s.certain && s.uses == &run.uses })
		run.uses = release(run.uses, r.Key, held)
	}
	for _, account := range c.person.accounts {
		account.trialUses = release(account.trialUses, r.Key, account == c)
	}
}

// release takes a spend off a source's count, or only lets the server do so.
func release(uses []use, key string, must bool) []use {
	i := slices.IndexFunc(uses, func(u use) bool { return u.key == key })
	switch {
	case i < 0:
	case must:
		return slices.Delete(uses, i, i+1)
	default:
		uses[i].certain = false
	}
	return uses
}

func (o *Oracle) reversalAnswered(r *Request, status int, a answer) {
	if status != http.StatusOK {
		o.fail(TrueAnswers, "the reversal of %s was refused with %s", r.Key, a.Code)
	}
	// An erasure deletes the record of a spend, and a spend under a later account is not the one that was named.
	if s, made := o.spends[r.Key]; made && s.by.id == r.Account && s.at.After(s.by.erasedAt) && s.by.erasedAt.Before(r.began) && !s.by.person.erasing() {
		o.fail(TrueAnswers, "the spend with key %s was reversed, and is still taken", r.Key)
	}
}
