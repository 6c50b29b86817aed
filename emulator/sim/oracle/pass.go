package oracle

import (
	"cmp"
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// place bounds the time for which one pass runs.
type place struct {
	pass       *purchase
	start, end span
}

func (o *Oracle) passLength(truth fakeplay.Truth) time.Duration {
	return o.rules.Products[truth.Products[0]].Pass
}

// passQueue runs a customer's passes one after another, in order of payment or of arrival from another owner.
func (o *Oracle) passQueue(account string) (queue []place) {
	for _, p := range o.purchases {
		if r := p.known; r != nil && r.state() == "PURCHASED" && p.owner() == account && o.rules.Products[r.ProductLineItem[0].ProductID].Pass > 0 {
			queue = append(queue, place{pass: p})
		}
	}
	queuedAt := func(p place) time.Time { return last(p.pass.known.PurchaseCompletionTime, p.pass.movedAt) }
	slices.SortStableFunc(queue, func(a, b place) int { return queuedAt(a).Compare(queuedAt(b)) })
	var busyUntil span
	for i := range queue {
		q := &queue[i]
		truth, _ := o.play.Truth(q.pass.token)
		units, length := o.passUnits(q.pass, truth), o.passLength(truth)
		q.start = busyUntil.join(span{queuedAt(*q), queuedAt(*q)}).join(o.notBefore(q.pass, truth))
		if left := time.Duration(units.least)*length - q.pass.given.most; left > 0 {
			busyUntil.atLeast = q.start.atLeast.Add(left)
		}
		if left := time.Duration(units.most)*length - q.pass.given.least; left > 0 {
			busyUntil.atMost = q.start.atMost.Add(left)
		}
		q.end = busyUntil
	}
	return queue
}

// notBefore lets a tester's pass lose its place, as a catalog that refuses tests takes it out of the queue.
func (o *Oracle) notBefore(p *purchase, truth fakeplay.Truth) span {
	if o.everRefused(truth) {
		return span{atMost: p.notBefore.atMost}
	}
	return p.notBefore
}

// passUnits bounds the units that count. A refund has to count once the server has read it in Play's list.
func (o *Oracle) passUnits(p *purchase, truth fakeplay.Truth) bounds {
	kept := int64(truth.Units - truth.UnitsRefunded)
	units := bounds{kept, int64(truth.Units)}
	switch {
	case p.cancelled:
		return bounds{}
	case o.upToDate(p, truth) && !p.run.severed:
		units.most = kept
	}
	if o.refused(truth.Test) {
		units.least = 0
	}
	return units
}

// passes bounds the end of the access that a customer's passes give.
func (o *Oracle) passes(c *customer) span {
	queue := o.passQueue(c.id)
	if len(queue) == 0 {
		return span{}
	}
	return queue[len(queue)-1].end
}

// notePassMoves runs before a commit is taken in. A pass that leaves a queue keeps the time that it has left, and so do
// the passes behind it. In a merge the whole queue moves, so the server may also count again from the payments.
func (o *Oracle) notePassMoves(r *Request, docs []Document) {
	for _, doc := range docs {
		p := o.byID[doc.ID]
		if p == nil || p.owner() == "" || p.owner() == doc.Fields.Text("owner") {
			continue
		}
		merged := r.Kind == Erase || o.Forwards(p.owner()) || slices.ContainsFunc(docs, func(doc Document) bool {
			return doc.ID == p.owner() && doc.Fields.Text("merged_into") != ""
		})
		delay := func(pass *purchase, until span) {
			pass.notBefore.atMost = last(pass.notBefore.atMost, earlier(until.atMost, o.now()))
			if !merged {
				pass.notBefore.atLeast = last(pass.notBefore.atLeast, earlier(until.atLeast, r.began))
			}
		}
		queue := o.passQueue(p.owner())
		if i := slices.IndexFunc(queue, func(q place) bool { return q.pass == p }); i >= 0 {
			delay(p, queue[i].start)
			o.notePassGiven(queue[i], storedMove(docs, doc), merged)
			for _, behind := range queue[i+1:] {
				delay(behind.pass, queue[i].end)
			}
		}
	}
}

// storedMove is the time at which a commit queues a purchase's pass for its new owner, or zero if that is its payment.
func storedMove(docs []Document, purchase Document) time.Time {
	for _, doc := range docs {
		for _, source := range doc.Fields.List("sources") {
			if doc.ID == purchase.Fields.Text("owner") && source.Text("purchase_id") == purchase.ID {
				return source.Map("pass").Map("moved").Time("at")
			}
		}
	}
	return time.Time{}
}

// notePassGiven takes from a pass that moves alone the time that it has run. The stored time decides only the order of the
// queue. The server may count a pass from its payment if its owner has never called, or if it ended long ago.
func (o *Oracle) notePassGiven(q place, stored time.Time, merged bool) {
	const forgottenAfter = 90 * day
	p := q.pass
	switch mayForget := merged || !o.customer(p.owner()).called || o.now().Sub(q.end.atLeast) >= forgottenAfter; {
	case stored.IsZero() && mayForget:
		p.given.least = 0
	case !merged:
		at := earlier(cmp.Or(stored, o.now()), o.now())
		p.given.least += max(earlier(q.end.atLeast, at).Sub(q.start.atMost), 0)
		p.given.most += max(earlier(q.end.atMost, o.now()).Sub(q.start.atLeast), 0)
		p.notBefore = span{}
	}
	p.movedAt = earlier(stored, o.now())
}

// checkPassHeld demands that a running pass is on its holder's current account. Play does
// not list a consumed pass, so the app cannot restore one from an account that was lost.
func (o *Oracle) checkPassHeld(p *purchase, current *customer) {
	if p.owner() == "" || o.holder(p) != current.person || o.stranded(o.customer(p.owner())) {
		return
	}
	// Nor can it restore one that it consumed itself, from an account that only Play has named. An earlier claim may have been refused.
	if p.consumedByApp && !o.customer(p.owner()).called && (p.lockoutReported || !slices.Contains(p.claimants, current.person)) {
		return
	}
	if p.owner() != current.id && o.passes(o.customer(p.owner())).atLeast.After(o.now()) {
		o.fail(PayerHolds, "the pass %s is on %s, and %s uses %s", p.id, p.owner(), current.person.name, current.id)
	}
}
