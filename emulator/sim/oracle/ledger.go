package oracle

import "slices"

// person is a line of the ledger. The simulation says who is behind each
// account and who paid for each token. The server is never told.
type person struct {
	name     string
	accounts []*customer
	// coins is what support gave, less what the person spent or had erased.
	coins int64
	// rolloverGone is the rollover credits that the person spent or had erased.
	rolloverGone, appleRolloverGone int64
}

// erasing reports whether the deletion of any of the person's accounts is under way.
func (who *person) erasing() bool {
	return slices.ContainsFunc(who.accounts, func(c *customer) bool { return c.beingErased })
}

// account is what the simulation says about one account id.
type account struct {
	id     string
	person *person
	// hashOf is the user's account, if this id is only what a library made of their user id.
	hashOf *customer
	// lost says that nobody can call as this account again.
	lost bool
	// beingErased holds from the first commit of a deletion to its last.
	beingErased bool
	// called says that the server answered a call that told it who the user is.
	called bool
	// calledAsGuest says that a call with an anonymous token began, and signedIn that one with another token was answered.
	calledAsGuest, signedIn bool
}

func (o *Oracle) person(name string) *person {
	if o.people[name] == nil {
		o.people[name] = &person{name: name}
	}
	return o.people[name]
}

// AccountOpened notes that a person has a new user id or install id.
func (o *Oracle) AccountOpened(person, account string) {
	c := o.customer(account)
	c.person, o.names[account] = o.person(person), c
	c.person.accounts = append(c.person.accounts, c)
}

// Spelled notes that an app gave Play this spelling of the account id or user id.
func (o *Oracle) Spelled(account, text string) { o.names[text] = o.customer(account) }

// Hashed notes that a library gave Play this hash of the account's user id. To the server it looks like another user id.
func (o *Oracle) Hashed(account, text string) {
	if user := o.customer(account); o.names[text] == nil {
		o.AccountOpened(user.person.name, Hash(text))
		o.names[text] = o.customer(Hash(text))
		o.names[text].hashOf = user
	}
}

// Lost notes that a reinstall wiped a guest's ID token, or an install id.
func (o *Oracle) Lost(account string) { o.customer(account).lost = true }

// Bought notes who pays for a token.
func (o *Oracle) Bought(person, token string) {
	p := o.purchase(token)
	p.payer = o.person(person)
	o.join(p)
}

// ConsumedByApp notes that the app consumed a purchase itself, so that Play no longer lists it.
func (o *Oracle) ConsumedByApp(token string) { o.purchase(token).consumedByApp = true }

// holder is the person on whose account the purchase is, or else its payer.
func (o *Oracle) holder(p *purchase) *person {
	if p.owner() == "" {
		return p.payer
	}
	return o.customer(p.owner()).person
}

// user is the account that the id stands for, after the merges that were committed.
func (o *Oracle) user(c *customer) *customer {
	for range c.person.accounts {
		switch into := c.doc.Text("merged_into"); {
		case into != "":
			c = o.customer(into)
		case c.hashOf != nil:
			c = c.hashOf
		default:
			return c
		}
	}
	o.fail(RightfulOwner, "the merges of %s make a loop", c.id)
	return c
}

// Forwards reports what support would see: that the account is merged into another.
func (o *Oracle) Forwards(account string) bool {
	return o.customer(account).doc.Text("merged_into") != ""
}

// stranded reports whether the person has no way left to show that the account is theirs.
func (o *Oracle) stranded(c *customer) bool { return o.user(c).lost }
