"""Operations on lots, each done in one transaction. The pages, the API, the commands and the workers all call them."""
