package billing

import (
	"crypto/md5" //nolint:gosec // Client libraries hash ids with it. It protects nothing here.
	"fmt"
	"regexp"
	"strings"
)

var uuidShape = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// AppAccountToken is the account as a UUID, which is the form that Apple requires.
func (a AccountID) AppAccountToken() string { return asUUID(string(a), '8') }

// tokenAccount is the account that Apple names for a purchase made with the AppAccountToken.
func (a AccountID) tokenAccount() AccountID { return AccountOf(a.AppAccountToken()) }

// asUUID formats the first 32 hex digits as a UUID of the given version.
func asUUID(digits string, version byte) string {
	if len(digits) < 32 {
		return ""
	}
	return digits[:8] + "-" + digits[8:12] + "-" + string(version) + digits[13:16] + "-8" + digits[17:20] + "-" + digits[20:32]
}

// Aliases lists the other accounts that a client library may name for the customer's user, if that user is known.
func (c *Customer) Aliases() []AccountID { return aliasesOf(c.UserID) }

func aliasesOf(userID string) []AccountID {
	if userID == "" {
		return nil
	}
	account := AccountOf(userID)
	forms := []string{account.AppAccountToken()}
	for _, id := range []string{userID, string(account)} {
		digits := fmt.Sprintf("%x", md5.Sum([]byte(id))) //nolint:gosec // See the import.
		forms = append(forms, digits, asUUID(digits, '3'))
	}
	var aliases []AccountID
	for _, form := range forms {
		aliases = append(aliases, AccountOf(form), AccountOf(strings.ToUpper(form)))
	}
	// Apple gives a UUID back in lower case.
	if lower := strings.ToLower(userID); lower != userID && uuidShape.MatchString(lower) {
		aliases = append(aliases, AccountOf(lower))
	}
	return aliases
}

// Unclaimed reports whether only the store has named the account, and it forwards to nobody.
func (c *Customer) Unclaimed() bool {
	return !c.Blank() && c.Standing == StandingUnseen && c.MergedInto == ""
}
