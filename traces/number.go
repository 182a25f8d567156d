package traces

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var (
	// grouped matches digits in threes, such as 1,234 or 1.234.567.
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,.' _\x{a0}\x{202f}]\d{3})+([.,]\d+)?$`)
	// decimal matches a number with an optional fraction and exponent.
	decimal = regexp.MustCompile(`^([-+]?)(\d+)(?:[.,](\d*))?(?:[eE]([-+]?\d{1,3}))?$`)

	errNotNumber = errors.New("is not a number")
	errFraction  = errors.New("is not a whole number")
	errTooLarge  = errors.New("is too large")
	errGrouped   = errors.New("is ambiguous: the separator may mark thousands or decimals; write plain digits")
	errRounded   = errors.New("has been rounded, as spreadsheets do, and its digits are lost; export the column as text")
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// parseDigits parses an unsigned decimal number that fits 64 bits.
func parseDigits(s []byte) (n uint64, ok bool) {
	const safe = 19 // so many digits cannot overflow
	for i, c := range s {
		if !isDigit(c) || i >= safe && n > (math.MaxUint64-uint64(c-'0'))/10 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, len(s) > 0
}

// parseInteger also takes a negative number, as its two's complement.
func parseInteger(s []byte) (uint64, bool) {
	if len(s) > 0 && s[0] == '-' {
		n, ok := parseDigits(s[1:])
		return -n, ok && n <= 1<<63
	}
	return parseDigits(s)
}

// A spelling is a decimal number taken apart, with its exponent applied.
type spelling struct {
	negative        bool
	whole, fraction string
}

// parseDecimal refuses the spellings whose value is in doubt.
func parseDecimal(s []byte) (spelling, error) {
	m := decimal.FindSubmatch(s)
	if (m == nil || bytes.IndexByte(s, ',') >= 0) && grouped.Match(s) {
		return spelling{}, errGrouped
	}
	if m == nil {
		return spelling{}, errNotNumber
	}
	exponent, _ := strconv.Atoi(string(m[4])) // absent means 0
	digits, point := string(m[2])+string(m[3]), len(m[2])+exponent
	if point > len(digits) {
		return spelling{}, errRounded
	}
	if point < 1 {
		digits, point = strings.Repeat("0", 1-point)+digits, 1
	}
	return spelling{negative: string(m[1]) == "-", whole: digits[:point], fraction: digits[point:]}, nil
}

// parseWhole parses a whole number in any exact spelling, such as 120.0.
func parseWhole(s []byte) (magnitude uint64, negative bool, err error) {
	if n, ok := parseDigits(s); ok {
		return n, false, nil
	}
	if grouped.Match(s) {
		return 0, false, errGrouped
	}
	d, err := parseDecimal(s)
	if err != nil {
		return 0, false, err
	}
	if strings.Trim(d.fraction, "0") != "" {
		return 0, false, errFraction
	}
	n, ok := parseDigits([]byte(d.whole))
	if !ok {
		return 0, false, errTooLarge
	}
	return n, d.negative && n != 0, nil
}

func parseSize(s []byte) (int64, error) {
	n, negative, err := parseWhole(s)
	switch {
	case err != nil:
		return 0, fieldError("size", s, err)
	case negative:
		return 0, fieldError("size", s, errors.New("is negative"))
	case n > MaxSize:
		return 0, fieldError("size", s, errors.New("is above the limit of 1 PiB"))
	}
	return int64(n), nil
}

// parseKey returns a key's ID, and its text unless that is the ID in decimal.
func parseKey(s []byte) (id uint64, text []byte, err error) {
	if id, ok := parseDigits(s); ok {
		return id, nil, nil
	}
	if len(s) > 1 && s[0] == '#' && sheetError.Match(s) {
		return 0, nil, fieldError("id", s, errors.New("is a spreadsheet's error, not a key"))
	}
	// Only a separator makes a key a respelled number: 12e34 may be a hex digest.
	if len(s) > 0 && (isDigit(s[0]) || s[0] == '-' || s[0] == '+') && bytes.ContainsAny(s, ".,+' \u00a0\u202f") {
		n, negative, err := parseWhole(s)
		switch {
		case err == nil && !negative:
			return n, nil, nil
		case err == nil:
			s = strconv.AppendUint([]byte{'-'}, n, 10)
		case errors.Is(err, errRounded), errors.Is(err, errGrouped) && bytes.Count(s, []byte(".")) < 3: // not an IP address
			return 0, nil, fieldError("id", s, err)
		}
	}
	return KeyID(s), s, nil
}

// looksNumeric reports whether s is a number or a time, readable or not.
func looksNumeric(s []byte) bool {
	_, err := parseStamp(s)
	return err == nil || decimal.Match(s) || grouped.Match(s)
}

func fieldError(name string, value []byte, cause error) error {
	return fmt.Errorf("%s %s %w", name, excerpt(value), cause)
}

// excerpt quotes the start of text from a file for a message.
func excerpt(s []byte) string {
	const most = 60
	if len(s) > most {
		return strconv.Quote(string(s[:most])) + "..."
	}
	return strconv.Quote(string(s))
}
