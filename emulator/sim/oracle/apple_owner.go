package oracle

import (
	"maps"
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeappstore"
)

// knownTerm is the term that the server's latest answer is from.
func (s *sale) knownTerm() int {
	if s.apple == nil || s.apple.known == nil {
		return 0
	}
	return s.termAt(s.apple.known.purchasedAt())
}

// named is the account whose token is in the server's latest answer, if there is one.
func (o *Oracle) named(s *sale) *customer {
	if s.apple.known == nil {
		return nil
	}
	return o.names[s.apple.known.transaction.AppAccountToken]
}

// isNamed reports whether the server's latest answer names an account of the customer's user.
func (o *Oracle) isNamed(s *sale, c *customer) bool {
	named := o.named(s)
	return named != nil && o.user(named) == o.user(c)
}

// presented reports whether the person has sent a JWS from that term, or from a later one.
func (s *sale) presented(who *person, term int) bool {
	return slices.ContainsFunc(s.presenters, func(p presenter) bool { return p.person == who && p.term >= term })
}

// checkAppleMove judges a move that is neither a merge nor support's transfer. An owner keeps no right through a
// restart: the sale then belongs to the account that Apple names, or else to whoever has a JWS of the new term.
func (o *Oracle) checkAppleMove(s *sale, was string, to *customer) {
	term, from := s.knownTerm(), o.named(s)
	if was != "" && s.title == term {
		from = o.customer(was)
	}
	senders := make([]*customer, len(s.presenters))
	for i, p := range s.presenters {
		senders[i] = p.customer
	}
	switch {
	case from != nil && o.user(from) == o.user(to):
	case was == "" && s.heldBy[to.person] && s.title == term:
		// An erased customer gets back what they had.
	case was == "" && from == nil && s.presented(to.person, 0) && !s.presented(to.person, term):
		// An old JWS takes it from nobody, and gives no right to keep it.
		s.title = -1
		return
	case was != "" && to.person == s.terms[term].payer && o.upgradeResemblesRestart(s, from, to):
	case was != "" && o.customer(was).person == to.person && o.namedByLateRestart(s, to):
	case !s.presented(to.person, term):
		o.fail(RightfulOwner, "%s, which %s paid for, went from %q to %s, who never presented a JWS of its current run", s.id, s.terms[term].payer.name, was, to.id)
	case from != nil && !o.mayLose(senders, from, to.person):
		o.fail(RightfulOwner, "%s, which %s paid for, went from %s to %s against the policy", s.id, s.terms[term].payer.name, from.id, to.id)
	}
	if s.title = term; term > 0 {
		o.compared[RightfulOwner]++
	}
}

// upgradeResemblesRestart reports whether Apple's answer shows the payer's upgrade just as it shows a restart. It does after
// a missed renewal, and if the server first saw the subscription at its upgrade while the owner's JWS is older.
func (o *Oracle) upgradeResemblesRestart(s *sale, from, to *customer) bool {
	if o.named(s) != nil {
		return o.isNamed(s, to) && o.upgradedAt(s, s.apple.known.purchasedAt())
	}
	first := s.apple.firstKnownOrder
	tiesOwner := func(p presenter) bool { return o.user(p.customer) == o.user(from) && !p.orderedAt.Before(first) }
	return from != nil && s.presented(to.person, s.knownTerm()) && o.upgradedAt(s, first) && !slices.ContainsFunc(s.presenters, tiesOwner)
}

// namedByLateRestart reports whether the account is named by a restart that only a notification could tell from an upgrade.
func (o *Oracle) namedByLateRestart(s *sale, c *customer) bool {
	return o.isNamed(s, c) && s.resemblesUpgrade(o.appleTruth(s), s.knownTerm())
}

func (o *Oracle) upgradedAt(s *sale, at time.Time) bool {
	return slices.ContainsFunc(o.appleTruth(s).Transactions, func(t fakeappstore.Transaction) bool { return t.UpgradedAt.Equal(at) })
}

// upgradesAfterMissedRenewals counts the upgrades of an order that the server missed after seeing an earlier one. Each looks like a restart.
func (s *sale) upgradesAfterMissedRenewals(truth fakeappstore.Truth) (upgrades int) {
	known := false
	for _, t := range truth.Transactions {
		if known && !t.UpgradedAt.IsZero() && !s.apple.seen[t.ID] {
			upgrades++
		}
		known = known || s.apple.seen[t.ID]
	}
	return upgrades
}

// resemblesUpgrade reports whether a term began with another product, within the paid time or the grace of a refunded order.
// Apple's answer shows that just as it shows an upgrade.
func (s *sale) resemblesUpgrade(truth fakeappstore.Truth, term int) bool {
	i := slices.IndexFunc(truth.Transactions, func(t fakeappstore.Transaction) bool { return t.PurchasedAt.Equal(s.terms[term].from) })
	if i < 1 {
		return false
	}
	differs := func(old fakeappstore.Transaction) bool {
		return last(old.ExpiresAt, s.apple.graceEnds[old.ID]).After(s.terms[term].from) && old.ProductID != truth.Transactions[i].ProductID
	}
	// The server compares the restart with the last order that it saw, which may be older than the refunded one.
	seen := slices.DeleteFunc(slices.Clone(truth.Transactions[:i]), func(t fakeappstore.Transaction) bool { return !s.apple.seen[t.ID] })
	return differs(truth.Transactions[i-1]) || (len(seen) > 0 && differs(seen[len(seen)-1]))
}

// noteTitle lets an owner keep a restarted subscription that names them.
func (o *Oracle) noteTitle(s *sale) {
	if s.owner() != "" && o.isNamed(s, o.customer(s.owner())) {
		s.title = s.knownTerm()
	}
	if t := &s.terms[s.knownTerm()]; s.title == s.knownTerm() && o.saleHolder(s) != t.payer {
		t.shared = true
	}
}

func (o *Oracle) appleClaimAnswered(r *Request, a answer) {
	s, caller := o.saleBy[r.Sale], o.customer(r.Account)
	switch {
	case a.Code == "" && !s.heldBy[caller.person]:
		o.fail(TrueAnswers, "%s was told that %s is theirs, and it never was", r.Account, s.id)
	case s.erased:
	case a.Code == "":
		o.noteOwnersProof(r, s)
	case a.Saved:
		o.noteOwnersProof(r, s)
		s.apple.toldAt, s.apple.claimSaved = o.now(), !o.appleEverRefused(o.appleTruth(s))
	case a.Code == "purchase_not_found" || a.Code == "invalid_request":
		o.fail(TrueAnswers, "%s sent a true JWS of %s, and was told %s", r.Account, s.id, a.Code)
	}
}

func (o *Oracle) noteOwnersProof(r *Request, s *sale) {
	if s.owner() == r.Account && s.termAt(r.OrderedAt) == s.knownTerm() {
		s.title = s.knownTerm()
		o.noteTitle(s)
	}
}

func (o *Oracle) appleEverRefused(truth fakeappstore.Truth) bool {
	test := truth.Environment == fakeappstore.Sandbox
	return o.refused(test) || (test && !truth.Transactions[0].PurchasedAt.After(o.testsRefusedAt))
}

// appleUpToDate reports whether the server has had every chance to learn how the sale stands.
func (o *Oracle) appleUpToDate(s *sale) bool {
	return !s.erased && len(s.apple.untold) == 0 && o.longAgo(s.apple.toldAt)
}

// applePaidAccess is what the sale gives at this moment by Apple's records. A pass's queue is judged apart.
func (o *Oracle) applePaidAccess(truth fakeappstore.Truth) []string {
	product, now := truth.Latest().ProductID, o.now()
	if pass := o.rules.Products[product].Pass; !truth.Grants(product, now) || (pass > 0 && now.Sub(truth.Latest().PurchasedAt) >= pass) {
		return nil
	}
	return o.entitlementsOf(product, truth.Environment == fakeappstore.Sandbox)
}

func (o *Oracle) checkAppleSettled() {
	if o.appStore == nil {
		return
	}
	for _, s := range o.sales {
		if s.apple != nil {
			o.checkAgainstApple(s)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.people)) {
		if who := o.people[name]; !who.erasing() {
			o.checkAppleRollover(who)
		}
	}
}

// checkAgainstApple compares a sale with what really happened, once the server has had its time.
func (o *Oracle) checkAgainstApple(s *sale) {
	if !o.appleUpToDate(s) {
		return
	}
	truth, now, a := o.appleTruth(s), o.now(), s.apple
	switch named := o.names[truth.Latest().AppAccountToken]; {
	case a.known == nil && !s.severed:
		o.fail(FetchedInTime, "%s was heard of at %s and never fetched", s.id, stamp(a.toldAt))
	case a.known == nil:
	case s.owner() == "" && (named != nil || a.claimSaved):
		o.fail(MatchesApple, "%s has no owner, though Apple names one or a claim was saved", s.id)
	case s.owner() == "" || o.customer(s.owner()).person.erasing():
	case named != nil && s.title != len(s.terms)-1 && o.saleHolder(s) != named.person:
		o.fail(MatchesApple, "%s started again for %s, and is still on %s", s.id, named.id, s.owner())
	default:
		o.compared[MatchesApple]++
		owner, due := o.customer(s.owner()), o.applePaidAccess(truth)
		for _, entitlement := range o.entitlements {
			if slices.Contains(due, entitlement) && !now.Before(owner.fullUntil(entitlement)) {
				o.fail(MatchesApple, "%s lacks %s, which %s gives at Apple", owner.id, entitlement, s.id)
			}
			if now.Before(o.saleGives(s, entitlement).atMost) && !truth.Grants(a.known.transaction.ProductID, now) {
				o.fail(MatchesApple, "%s has %s from %s, which does not give it at Apple", owner.id, entitlement, s.id)
			}
		}
		o.checkAppleCredited(s, truth)
	}
}

func (o *Oracle) checkAppleHeld(s *sale, current *customer, shown view) {
	truth := o.appleTruth(s)
	due, who := o.applePaidAccess(truth), current.person
	coins := o.appleCoins(truth) > 0 && truth.Status == fakeappstore.Active && !s.severed && !o.appleEverRefused(truth)
	switch {
	case len(due) == 0 && !coins:
	case s.owner() == current.id:
		if o.appleUpToDate(s) {
			o.compared[PayerHolds]++
			o.checkShown(s, current, due, shown)
		}
	case s.owner() == "":
		o.fail(PayerHolds, "%s paid for %s, which has no owner", who.name, s.id)
	case o.saleHolder(s) != who && s.title == len(s.terms)-1 && (coins || !o.everyPolicy(Transfers)):
		// checkAppleMove has judged how it got to the other person.
	case s.apple.awaits("SUBSCRIBED") && s.apple.awaits("REFUND", "REVOKE") && s.resemblesUpgrade(truth, len(s.terms)-1):
		// Only a notification tells the restart from the earlier buyer's upgrade.
	case s.payer() != who:
		// StoreKit does not list another person's purchase, so the app cannot restore it.
	case o.lockedOut(o.customer(s.owner())) && s.title == len(s.terms)-1:
	case coins && o.stranded(o.customer(s.owner())):
		// StoreKit does not list a consumable that was delivered.
	default:
		o.fail(PayerHolds, "%s paid for %s, which is on %s, and uses %s", who.name, s.id, s.owner(), current.id)
	}
}

// awaitsLaterOrder reports whether the caller has since presented an order that Apple's answer does not show yet.
func (o *Oracle) awaitsLaterOrder(r *Request) bool {
	s := o.saleBy[r.Sale]
	return r.Kind == AppleClaim && s.apple.known != nil && slices.ContainsFunc(s.presenters, func(p presenter) bool {
		return p.id == r.Account && p.orderedAt.After(last(r.OrderedAt, s.apple.known.purchasedAt()))
	})
}

// presentedJWS notes a claim as it begins.
func (o *Oracle) presentedJWS(caller *customer, originalID string, orderedAt time.Time) {
	s := o.saleBy[originalID]
	s.presenters = append(s.presenters, presenter{caller, s.termAt(orderedAt), orderedAt})
}
