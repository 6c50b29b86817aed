package billing

import (
	"maps"
	"slices"
	"time"
)

const (
	// KeepKeys is how long an idempotency key holds, through a merge too.
	KeepKeys = 90 * day
	// maxMergedUsers bounds the customer's document and the length of a chain of guests.
	maxMergedUsers = 50
)

// MergedUser is a user whose account was merged into another. It holds no user id,
// which erasing that user could not reach.
type MergedUser struct {
	Account AccountID `json:"account_id"`
	At      time.Time `json:"at"`
}

// RecentlyMerged lists the merged accounts whose idempotency keys may still hold.
func (c *Customer) RecentlyMerged(now time.Time) []AccountID {
	var accounts []AccountID
	for _, user := range c.MergedFrom {
		if now.Sub(user.At) < KeepKeys {
			accounts = append(accounts, user.Account)
		}
	}
	return accounts
}

// Merge moves all that an anonymous user has to the caller.
func (c *Change) Merge(caller, previous Caller) error {
	switch from := c.customer(previous.Account()); {
	case !previous.Anonymous || from.SignedIn:
		return Errorf(CodeOwnedByAnother, "previous_id_token is not that of an anonymous user: only an anonymous account can be merged")
	case len(from.RecentlyMerged(c.now)) >= maxMergedUsers:
		return Errorf(CodeInvalidRequest, "%d accounts were merged into the previous one within 90 days: ask support to merge it", maxMergedUsers)
	}
	c.Identify(previous)
	return c.mergeUser(previous.Account(), previous.UserID, c.Identify(caller).Account)
}

// MergeCustomer moves all that any customer has to a user, at an operator's request.
// If the operator found the customer by their user id, foundBy gives the aliases even of an erased or unseen one.
func (c *Change) MergeCustomer(from AccountID, foundBy, toUserID string) error {
	to := c.recipient(Caller{UserID: toUserID})
	c.Journal(to.Account)
	userID := c.customer(from).UserID
	if AccountOf(foundBy) == from {
		userID = foundBy
	}
	return c.mergeUser(from, userID, to.Account)
}

// mergeUser merges an account, with the aliases of its user id, into the end of the target's chain.
func (c *Change) mergeUser(source AccountID, userID string, target AccountID) error {
	from, to := c.customer(source), c.endOfChain(target)
	switch {
	case from == to:
		return Errorf(CodeInvalidRequest, "the account cannot be merged into itself, or into an account that was merged into it")
	case from.MergedInto != "" && c.endOfChain(source) != to:
		return Errorf(CodeOwnedByAnother, "the account was already merged into another account")
	}
	changed := from.MergedInto == "" || from.holdsAnything() || len(c.ownedBy(source).Purchases) > 0
	c.merge(from, to)
	if c.mergeAliases(from, userID) {
		changed = true
	}
	if !changed {
		return ErrNoChange
	}
	return nil
}

// merge makes an account forward to the target, and moves what it has to the end of
// the target's chain. An alias's target is its own user, whose forwarding may end later.
// Repeating a merge moves what was left.
func (c *Change) merge(from, target *Customer) {
	to := c.endOfChain(target.Account)
	if from.MergedInto == "" {
		from.MergedInto = target.Account
		users := slices.Concat(to.MergedFrom, from.MergedFrom)
		if from.UserID != "" {
			users = append(users, MergedUser{from.Account, c.now})
		}
		slices.SortStableFunc(users, func(a, b MergedUser) int { return a.At.Compare(b.At) })
		to.MergedFrom = keepLast(users, maxMergedUsers)
	}
	c.Journal(from.Account)
	c.moveHoldings(from, to)
	c.ContinueMerge(from.Account)
}

// ContinueMerge moves the next page of a merged account's purchases.
func (c *Change) ContinueMerge(account AccountID) {
	if c.customer(account).MergedInto == "" {
		return
	}
	page := c.ownedBy(account)
	for _, id := range page.Purchases {
		c.forward(c.purchase(id))
	}
	if page.More {
		c.unmerged = append(c.unmerged, account)
	}
}

// forward moves a purchase whose owner was merged to the end of the chain.
func (c *Change) forward(p *Purchase) {
	if p.Owner == "" {
		return
	}
	if from, to := c.customer(p.Owner), c.endOfChain(p.Owner); from != to {
		c.moveHoldings(from, to)
		// The bonus moved with the balances. Its refund must not rely on the forwarding, which can end.
		for _, credits := range [][]Credit{p.Credits, c.purchases[p.ID].paid} {
			for i := range credits {
				if credits[i].Bonus && credits[i].Account == from.Account {
					credits[i].Account = to.Account
				}
			}
		}
		c.handOver(p, to.Account)
	}
}

// moveTo changes the owner. Recomputing the purchase moves its access and its
// credits. A bonus moves only from an unseen owner, who cannot have spent it.
func (c *Change) moveTo(p *Purchase, account AccountID) {
	for i := range p.Credits {
		if credit := &p.Credits[i]; !credit.Bonus || (c.ownerUnseen(p) && c.customer(p.Owner).MergedInto == "") {
			credit.Account = account
		}
	}
	p.Owner = account
}

// handOver moves a purchase whose remaining credits the caller has already moved.
func (c *Change) handOver(p *Purchase, to AccountID) {
	paid := c.purchases[p.ID].paid
	for i := range paid {
		if paid[i].Account == p.Owner && !paid[i].Bonus {
			paid[i].Account = to
		}
	}
	c.moveTo(p, to)
	c.recompute(p)
}

// holdsAnything reports whether moveHoldings would take something from the customer.
func (c *Customer) holdsAnything() bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(c.Balances)), func(balance string) bool { return c.permanent(balance) != 0 }) ||
		slices.ContainsFunc(c.allSources(), func(s Source) bool { return !s.Origin.IsStore() && !s.State.Ended() })
}

// moveHoldings moves everything but purchases: balances, grants, trials and history.
func (c *Change) moveHoldings(from, to *Customer) {
	for _, balance := range slices.Sorted(maps.Keys(from.Balances)) {
		c.moveCredits(from, to, balance, from.permanent(balance))
	}
	for i := range from.Sources {
		if grant := &from.Sources[i]; grant.liveGrant() {
			to.Sources = append(to.Sources, *grant)
			grant.end(StateExpired, ReasonTransferred, c.now)
		}
		if from.Sources[i].imported() {
			to.addEnded(from.Sources[i])
		}
	}
	c.mergeTrials(from, to)
	to.HadTrial, to.LastPaidAt = to.HadTrial || from.HadTrial, latest(to.LastPaidAt, from.LastPaidAt)
	to.Tenure = to.Tenure.join(from.Tenure)
	to.Reminded = sortedSet(append(to.Reminded, from.Reminded...))
	to.PaidEntitlements = union(to.PaidEntitlements, from.PaidEntitlements)
}

// mergeTrials ends a trial that the caller could not have started, or a string
// of anonymous users would make an endless one.
func (c *Change) mergeTrials(from, to *Customer) {
	for _, plan := range slices.Sorted(maps.Keys(from.Trials)) {
		trial := from.Trials[plan]
		ended := trial
		ended.EndedAt = earliest(trial.EndedAt, c.now)
		from.setTrial(plan, ended)
		if _, has := to.Trials[plan]; has {
			continue
		}
		if to.tried(trial.Entitlements) || overlap(to.PaidEntitlements, trial.Entitlements) {
			trial = ended
		}
		to.setTrial(plan, trial)
		to.adoptMeters(without(from.Meters, func(m Meter) bool { return m.Run != trialRun(plan) }))
	}
}

// userOfAlias finds the user whose alias the account is, among the caller, the end
// of the caller's chain and the users who still forward there. It is nil if there is none.
func (c *Change) userOfAlias(alias, caller AccountID) *Customer {
	end := c.endOfChain(caller)
	candidates := []*Customer{c.customer(caller), end}
	for _, user := range end.MergedFrom {
		candidates = append(candidates, c.storedCustomer(user.Account))
	}
	for _, user := range candidates {
		if slices.Contains(user.Aliases(), alias) && c.endOfChain(user.Account) == end {
			return c.customer(user.Account)
		}
	}
	return nil
}

// mergeAliases merges the user's unclaimed aliases into the user, and reports whether there was one.
func (c *Change) mergeAliases(user *Customer, userID string) (merged bool) {
	for _, account := range aliasesOf(userID) {
		if c.storedCustomer(account).Unclaimed() {
			c.merge(c.customer(account), user)
			merged = true
		}
	}
	return merged
}

// forwardAccountToken makes the App Store purchases that name the user's token go straight to the user.
func (c *Change) forwardAccountToken(user *Customer) {
	if user.TokenForwards {
		return
	}
	user.TokenForwards = true
	switch alias := c.customer(user.Account.tokenAccount()); {
	case alias.Unclaimed():
		c.merge(alias, user)
	case alias.Blank():
		alias.MergedInto = user.Account
	}
}

// SignIn creates the caller's customer, and takes over their aliases.
func (c *Change) SignIn(caller Caller) error {
	unchanged := c.customer(caller.Account()).knows(caller)
	user := c.Identify(caller)
	if c.mergeAliases(user, caller.UserID) {
		unchanged = false
	}
	if len(c.catalog.AppStore) > 0 && !user.TokenForwards {
		c.forwardAccountToken(user)
		unchanged = false
	}
	if unchanged {
		return ErrNoChange
	}
	return nil
}
