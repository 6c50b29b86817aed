package oracle

import (
	"slices"
	"time"
)

// Committed judges a commit that landed, whatever its caller was told.
func (o *Oracle) Committed(r *Request, docs []Document) {
	if r.Kind == Erase && slices.ContainsFunc(docs, func(doc Document) bool { return doc.Collection == ledgers && doc.Fields.Text("purchase_id") != "" }) {
		// An erasure first records the customer's payments, as a backfill does.
		recording := *r
		recording.Kind = Backfill
		r = &recording
	}
	if r.Kind == AskPlay && slices.ContainsFunc(docs, func(doc Document) bool { return doc.Collection == playActions }) {
		// The handler journals an attempt. It has read Play's answer only to see whether an earlier attempt took effect.
		clear(r.readings)
	}
	// A request may commit other things, such as a look-up, before the change that its key stands for.
	receipted := slices.ContainsFunc(docs, func(doc Document) bool { return doc.Collection == receipts && doc.Fields.Text("refused") == "" })
	applies := receipted && r.Key != "" && r.Kind != Reverse
	o.checkCredits(r, docs, applies)
	o.madeUpCommitted(r, docs)
	o.advanceAllowances(r, docs)
	o.notePassMoves(r, docs)
	if r.Kind == Erase {
		o.customer(r.Account).beingErased = !receipted
	}

	var touched []string
	var afterwards []func()
	for _, doc := range docs {
		switch p := o.byID[doc.ID]; {
		case doc.Collection == Purchases && p != nil:
			was := p.owner()
			if touched = append(touched, o.storePurchase(r, p, doc.Fields)...); p.owner() != was {
				afterwards = append(afterwards, func() { o.checkMove(r, p, was) })
			}
		case doc.Collection == Purchases && o.saleBy[doc.ID] != nil:
			s := o.saleBy[doc.ID]
			was := s.owner()
			touched = append(touched, o.storeSale(r, s, doc.Fields)...)
			afterwards = append(afterwards, func() { o.checkSaleOwner(r, s, was) })
		case doc.Collection == Customers:
			o.storeCustomer(r, o.customer(doc.ID), doc.Fields)
			touched = append(touched, doc.ID)
		case doc.Collection == Journal:
			o.storeEntry(r, doc)
		}
	}
	o.storePayments(docs)
	for _, check := range afterwards {
		check()
	}
	o.advanceAllowances(r, docs)
	if applies {
		o.applyKeyed(r, docs)
	}
	if receipted && r.Kind == Reverse {
		o.reversed(r, docs)
	}
	o.checkAllowances(r, docs)
	slices.Sort(touched)
	for _, account := range slices.Compact(touched) {
		o.checkCustomer(account)
	}
}

// storePurchase returns the accounts whose access the new document may change.
func (o *Oracle) storePurchase(r *Request, p *purchase, doc Fields) []string {
	o.checkPaidOnce(r, p, doc)
	was := p.doc
	p.doc = doc
	switch {
	case r.Kind == Erase && doc.Map("answer") == nil && (was.Map("answer") != nil || doc.Text("token") == ""):
		o.erasePurchase(r, p, was)
	case r.Kind == Erase:
		p.claimSavedAt = time.Time{}
	case p.erased && doc.Text("token") != "":
		o.checkReturn(r, p, was)
	case p.everErased && doc != nil && doc.Text("token") == "" && was.Text("token") != "":
		// Play denied the token that was sent again, so the purchase never came back.
		p.learned, p.erased = learned{}, true
	}
	p.everErased = p.everErased || p.erased
	p.erased = p.erased && doc != nil && doc.Text("token") == ""
	if p.erased || o.gaveUpAnswer(r, was, doc) {
		delete(r.readings, p)
	}
	if slices.ContainsFunc(r.notices, func(n notice) bool { return n.token == p.token && (n.void || n.revoked) }) {
		p.refundRepeatedAt = o.now()
	}
	o.allowWriteOff(r, p)
	p.run.severed = p.run.severed || !p.writtenOffAt.IsZero() || p.deniedUnread()
	o.record(p, r.readings[p])
	delete(r.readings, p)
	if p.follows != nil {
		return []string{was.Text("owner"), p.owner(), p.follows.owner()}
	}
	return []string{was.Text("owner"), p.owner()}
}

// gaveUpAnswer reports whether a commit rightly leaves out the answer that its handler got from Play.
func (o *Oracle) gaveUpAnswer(r *Request, was, doc Fields) bool {
	// A second fetch that is rationed makes no call that would outdate the first.
	rationed := doc.Map("fetch_owed").number("failures") > 0 && r.fromApp() && o.mayRation(r)
	// The owner is read beside the fetch, so that read can fail before Play answers.
	return rationed || (r.dropped && doc.Time("fetched_at").Equal(was.Time("fetched_at")))
}

func (o *Oracle) storeCustomer(r *Request, c *customer, doc Fields) {
	if c.person == nil {
		o.fail(RightfulOwner, "the customer %s is nobody's account", c.id)
		return
	}
	if r.Kind == Erase && doc.Text("user_id") == "" {
		o.eraseCustomer(r, c)
	}
	if into := doc.Text("merged_into"); into != "" {
		if into != c.doc.Text("merged_into") {
			o.checkMerge(r, c, o.customer(into))
		}
		o.user(o.customer(into)).absorb(c)
	} else if o.Forwards(c.id) && r.Kind != Erase && (r.Account != c.id || !r.SignedIn) {
		o.fail(RightfulOwner, "%s stopped forwarding, and its user did not sign in", c.id)
	}
	if c.id == r.Account {
		switch {
		case r.Kind == StartTrial && c.doc.Map("trials") == nil && doc.Map("trials") != nil:
			c.trial = span{r.began.Add(o.rules.TrialLength), o.now().Add(o.rules.TrialLength)}
		case r.Kind == CancelTrial:
			c.trial.atLeast = time.Time{}
		}
	}
	c.doc, c.writtenAt = doc, o.now()
}

// applyKeyed follows the change that a key stands for. Any account of the person may get it: a check-up judges which.
func (o *Oracle) applyKeyed(r *Request, docs []Document) {
	if o.applied[r.Key] != "" {
		o.fail(TrueAnswers, "%s with key %s had its effect twice", r.Kind, r.Key)
	}
	o.applied[r.Key] = r.Account
	c := o.customer(r.Account)
	if end := o.user(c); slices.ContainsFunc(docs, func(doc Document) bool { return doc.ID == end.id }) {
		c = end
	}
	c.person.coins += r.Coins
	c.helped = c.helped || r.Kind != Spend
	switch r.Kind {
	case Spend:
		o.spends[r.Key] = spent{r.Balance, r.Amount, o.customer(r.Account), o.now()}
		switch r.Balance {
		case Expiring:
			o.useAllowance(r, c)
		case AppleExpiring:
			o.useAppleAllowance(r, c)
		case Rollover:
			c.person.rolloverGone += r.Amount
		}
	case ExtendTrial:
		c.trial.atMost = c.trial.atMost.Add(r.By)
		if !c.trial.atLeast.IsZero() {
			c.trial.atLeast = c.trial.atLeast.Add(r.By)
		}
	case Grant:
		c.grants[r.Entitlement] = last(c.grants[r.Entitlement], r.Until)
	case RevokeGrant:
		delete(c.grants, r.Entitlement)
	default:
	}
}

// checkCustomer waits for the end of a deletion, which takes the purchases before the customer.
func (o *Oracle) checkCustomer(account string) {
	if c := o.customers[account]; c != nil && c.person != nil && !c.person.erasing() {
		o.checkSources(c)
		o.checkAccess(c)
	}
}
