package billing

import "slices"

// Spend is a request to take credits from a balance.
type Spend struct {
	Balance string
	Amount  int64
	// Key makes a repeat of the request harmless.
	Key string
	// Reason is the caller's own text, for the event and the timeline.
	Reason string
}

// Spent is what a spend took, as a reversal needs it.
type Spent struct {
	Balance string `json:"balance"`
	Amount  int64  `json:"amount"`
	// Expiring is the part that came from an allowance, in these Cycles.
	Expiring int64    `json:"expiring,omitzero"`
	Cycles   []string `json:"cycles,omitzero"`
	// Purchases holds those whose allowance was charged. Their usage may have moved to another owner since.
	Purchases []PurchaseID `json:"purchases,omitzero"`
}

// Spend takes credits from an account, the expiring ones first, and never more than there are.
func (c *Change) Spend(account AccountID, spend Spend) (Spent, error) {
	customer := c.customer(account)
	if spend.Amount <= 0 || spend.Amount > MaxAmount {
		return Spent{}, Errorf(CodeInvalidRequest, "amount must be a whole number from 1 to %d", MaxAmount)
	}
	if err := c.checkBalance(customer, spend.Balance); err != nil {
		return Spent{}, err
	}
	if held := customer.Balances[spend.Balance]; held < spend.Amount {
		return Spent{}, Errorf(CodeInsufficientCredits, "the balance %q holds %d, and %d are needed", spend.Balance, held, spend.Amount)
	}
	spent := Spent{Balance: spend.Balance, Amount: spend.Amount, Expiring: min(spend.Amount, customer.Allowances[spend.Balance].expiring())}
	spent.Cycles, spent.Purchases = customer.useAllowance(spend.Balance, spent.Expiring, c.now)
	c.addCredits(account, spend.Balance, -spend.Amount, EventData{Reason: spend.Reason, Key: spend.Key})
	return spent, nil
}

// ReverseSpend gives a spend back, and returns how many credits that added.
// Credits from a cycle that has since ended do not return.
func (c *Change) ReverseSpend(account AccountID, key string, spent Spent) int64 {
	customer := c.endOfChain(account)
	// Every spend stores the user id, so this customer was erased since.
	if customer.UserID == "" {
		return 0
	}
	c.Journal(customer.Account)
	return c.giveBack(customer, key, spent, spent.Amount-spent.Expiring) + c.reverseForNewOwners(customer, key, spent)
}

// reverseForNewOwners gives expiring credits back to whoever has restored their purchase, and returns how many.
func (c *Change) reverseForNewOwners(spender *Customer, key string, spent Spent) (returned int64) {
	done := []AccountID{"", spender.Account}
	for _, id := range spent.Purchases {
		if slices.ContainsFunc(spender.Sources, func(s Source) bool { return s.PurchaseID == id && s.State.running() }) {
			continue
		}
		if account := c.purchase(id).Owner; !slices.Contains(done, account) {
			done, returned = append(done, account), returned+c.giveBack(c.customer(account), key, spent, 0)
		}
	}
	return returned
}

// giveBack releases a spend's usage and adds permanent credits, with one event for both. It returns the change in the balance.
func (c *Change) giveBack(customer *Customer, key string, spent Spent, permanent int64) int64 {
	before := customer.Balances[spent.Balance]
	for i := range customer.Meters {
		if m := &customer.Meters[i]; m.Balance == spent.Balance && slices.Contains(spent.Cycles, m.cycle()) {
			released := min(spent.Expiring, m.Used)
			m.Used, m.Returned = m.Used-released, min(m.Returned+released, maxBalance)
		}
	}
	customer.advanceAllowances(c.now)
	after := customer.addToBalance(spent.Balance, permanent)
	c.emitCredits(customer.Account, spent.Balance, after-before, after, EventData{Reason: string(ReasonSpendReversed), Key: key})
	return after - before
}
