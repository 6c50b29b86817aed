package appstore

import (
	"crypto/ecdsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"math/big"
	"regexp"
	"strings"
)

// compactJWS is a JWS that has not been verified. It is read here because go-jose would
// parse the three certificates of every JWS again, and gives them out only by verifying them.
type compactJWS struct {
	// header is still encoded, and signed is the text that the signature covers.
	header, signed     string
	payload, signature []byte
}

var (
	bareID = regexp.MustCompile(`^\d+$`)
	// A receipt is PKCS#7 in DER (MII) or, from Xcode, in BER (MIA). StoreKit 1's transactionReceipt is a property list (ewo).
	receiptStart = regexp.MustCompile(`^(MI[AIM]|ewo)`)
)

// split ignores line breaks, and recognizes what apps send by mistake.
func split(jws string) (compactJWS, error) {
	jws = strings.ReplaceAll(strings.ReplaceAll(strings.TrimSpace(jws), "\n", ""), "\r", "")
	parts := strings.SplitN(jws, ".", 4)
	switch {
	case jws == "":
		return compactJWS{}, ErrEmpty
	case len(parts) == 1 && bareID.MatchString(jws):
		return compactJWS{}, ErrBareID
	case len(parts) == 1 && receiptStart.MatchString(jws):
		return compactJWS{}, ErrReceipt
	case len(parts) != 3:
		return compactJWS{}, ErrNotJWS
	}
	payload, payloadErr := base64.RawURLEncoding.DecodeString(parts[1])
	signature, signatureErr := base64.RawURLEncoding.DecodeString(parts[2])
	if payloadErr != nil || signatureErr != nil {
		return compactJWS{}, ErrNotJWS
	}
	return compactJWS{header: parts[0], signed: jws[:strings.LastIndexByte(jws, '.')], payload: payload, signature: signature}, nil
}

// chain is the certificates in the header, which must name ES256.
func (j compactJWS) chain() ([][]byte, error) {
	var header struct {
		Algorithm string   `json:"alg"`
		Chain     [][]byte `json:"x5c"`
	}
	text, err := base64.RawURLEncoding.DecodeString(j.header)
	switch {
	case err != nil || json.Unmarshal(text, &header) != nil:
		return nil, ErrNotJWS
	case header.Algorithm != "ES256":
		return nil, ErrAlgorithm
	}
	return header.Chain, nil
}

// signedBy checks an ES256 signature, which is two numbers of 32 bytes each (RFC 7518, section 3.4).
func (j compactJWS) signedBy(key *ecdsa.PublicKey) bool {
	const half = 32
	digest := sha256.Sum256([]byte(j.signed))
	return len(j.signature) == 2*half &&
		ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(j.signature[:half]), new(big.Int).SetBytes(j.signature[half:]))
}
