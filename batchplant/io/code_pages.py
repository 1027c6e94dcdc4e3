"""Guessing the code page of text that is not Unicode.

A table has too few words for the statistics of a general detector. The same two bytes are often valid in Korean,
Chinese and Japanese, but seldom an everyday character in more than one, so each reading is scored by that.
"""

import re
from contextlib import suppress
from statistics import fmean

_TELLING_WORDS = {
    "cp949": "제품 품목 공정 시간",
    "gb18030": "产品 时间 设备 工件",
    "cp932": "製品 時間 工程",
    "cp950": "產品 時間 設備",
    "cp1251": "родукт здели ремя",
}
_CODE_PAGES = ["cp1252", "cp949", "cp932", "gb18030", "cp950", "cp1251", "cp1250", "cp1253", "cp850", "mac_roman"]
# The two-byte codes that each standard sets aside for its frequent characters, and how much such a code says.
# Japanese has them where the others have rare ones. Chinese and Korean overlap.
_FREQUENT = {
    "cp949": [(0xB0A1, 0xC8FE, 0.2)],
    "cp932": [(0x815B, 0x815B, 1.0), (0x829F, 0x8396, 1.0), (0x889F, 0x9872, 0.9)],
    "gb18030": [(0xB0A1, 0xD7F9, 0.7)],
    "cp950": [(0xA440, 0xC67E, 0.65)],
}
_EVERYDAY_KOREAN = frozenset(
    "가각간갈감갑강개객거건검게겔격견결경계고곡곤골공과관광교구국군굴권귀규균그극근글금급기긴길김깨꿀"
    "나낙난날남납내냉너널네넬녀년노녹논농뇨누뉴느는늄능니닉닐님다단달담답당대더데도독돈동된두드득들등디딩딸땅떡"
    "라락란람랑래랙량러럭런럼레렌력련렬렵령로록론롤료루류륨률르른를름리릭린릴림립링"
    "마막만말망매맥머먼멀메멘면멸명모목몰무문물미믹민밀밍바박반발밤밥방배백버번벌범법베벤변별병보복본볼봉부북분불"
    "브블비빈빙빨빵사삭산살삼상새색샘생샴서석선설섬섭성세센셀션소속손솔송쇄수숙순술슈스슬습승시식신실심십쌀"
    "아악안알암압앙애액야약양어언얼엄업에엔엘여역연열염엽영예오옥온올완왕외요용우운울원월위유육윤율융으은을음응의"
    "이익인일임입잉자작잔잠장재잼저적전절점접정제젤젼조족존종좌주죽준줄중즈즐즙증지직진질집징"
    "차착찰참창채책처척천철첨청체초촉총최추축출충취츠측층치칙친칠침칩칭카칼캔캡커컨컬컴컵케켓코콘콜콩쿠크클키킬킹"
    "타탁탄탈탑탕태택탱터테텍텔템토톤통투튜트특티틱틴틸팀팅파판팔패팩퍼페펄펌펜편평폐포폭폰폴폼표푸품풍프플피픽핀필핑"
    "하학한할함합항해핵행향허헤혁현혈협형호혼홍화확환활황회획효후휘휴흐흑흡희흰히힌"
)


def likely_code_pages(data: bytes) -> list[str]:
    """Return the best guess, and then the other code pages that give everyday characters.

    >>> likely_code_pages("수지".encode("cp949"))[0], likely_code_pages("染料".encode("cp932"))[0]
    ('cp949', 'cp932')
    """
    sample = b" ".join(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", data[:1_000_000])[:2000])
    scores = {page: _everyday_share(sample, page) for page in _FREQUENT}
    asian = sorted((page for page in scores if scores[page] > 0.15), key=scores.__getitem__, reverse=True)
    best = _best(sample, asian[0] if asian and scores[asian[0]] > 0.45 else None)
    if best == "cp1252":  # two letters of it are now and then an Asian character, which is no help to offer
        return [best]
    return [best, *(page for page in asian if page != best)]


def _best(sample: bytes, asian: str | None) -> str:
    for encoding, telling in _TELLING_WORDS.items():
        if any(word.encode(encoding) in sample for word in telling.split()):
            return encoding
    # Read as Cyrillic, Asian text has capitals in the middle of its words.
    russian = [word for word in sample.decode("cp1251", errors="replace").split() if len(word) > 3]
    if russian and all("А" <= word[0] <= "я" and all("а" <= letter <= "ё" for letter in word[1:]) for word in russian):
        return "cp1251"
    western = sample.decode("cp1252", errors="replace")
    is_western = not re.search(r"[^\0-\x7f]{3}|[\ufffdƒ]|[A-Za-z][‚„†‡ˆ‰‹¡-©«-¯±³¹][a-z]|[a-z][ŽŠŸ]", western)
    # An accent and the letter after it may pass as one Asian character, but they stand among Latin letters.
    if asian:
        words = [word for word in sample.decode(asian).split() if not any(map(str.isascii, word))]
        if not is_western or any(len(word) > 1 or word.encode(asian)[-1] > 0x7F for word in words):
            return asian
    if is_western:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _everyday_share(sample: bytes, page: str) -> float:
    """Score from 0 to 1 how usual the characters are that a code page makes of some bytes."""
    with suppress(UnicodeError):
        letters = [letter for letter in sample.decode(page) if not letter.isascii() and letter not in "℃·（）、"]
        return fmean(_usualness(letter, page) for letter in letters) if letters else float(page == "cp949")
    return 0.0


def _usualness(letter: str, page: str) -> float:
    if page == "cp949" and letter in _EVERYDAY_KOREAN:
        return 1.0
    code = letter.encode(page)
    if page in ("cp949", "gb18030") and code[-1] < 0xA1:  # a later extension, which holds rare characters only
        return 0.0
    return next((score for low, high, score in _FREQUENT[page] if low <= int.from_bytes(code) <= high), 0.0)
